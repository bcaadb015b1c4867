"""A file's bytes from wherever they are, and scans of them that copy nothing."""

import contextlib
import mmap
import os
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from latentcore import prose
from latentcore.errors import InputError
from latentcore.tables import limits

Source = str | os.PathLike[str] | bytes | IO[Any]
_LEAST_BYTES_TO_MAP = 8_000_000
_BLOCK_BYTES = 1 << 19


def _path_content(path: Path) -> memoryview:
    size = path.stat().st_size
    limits.check_bytes(size)
    with path.open("rb") as file:
        if size >= _LEAST_BYTES_TO_MAP:
            # Copying a large file takes a third as long as parsing it. Not every file system can map one.
            with contextlib.suppress(OSError):
                return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        return memoryview(file.read(limits.MOST_BYTES + 1))


def file_content(source: Source, name: str | None) -> tuple[memoryview, str]:
    """The bytes of a path, an open file or pasted text, and a name for messages."""
    if hasattr(source, "read"):
        name = name or Path(str(getattr(source, "name", "the file"))).name
        source = source.read(limits.MOST_BYTES + 1)
        source = source.encode() if isinstance(source, str) else source
    if isinstance(source, str) and ("\n" in source or "\r" in source):
        return memoryview(source.encode(errors="replace")), name or "the pasted cells"
    if isinstance(source, bytes | bytearray | memoryview):
        return memoryview(bytes(source)), name or "the file"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give a path, bytes or an open file, not {type(source).__name__}.")
    path = Path(source)
    name = name or path.name
    try:
        return _path_content(path), name
    except InputError as error:
        reason = str(error)
    except (OSError, ValueError) as error:
        reason = f"{getattr(error, 'strerror', error)}. Check the path."
    raise InputError(f"Cannot open {prose.quoted(name)}. {reason}")


def starts_with(content: memoryview, start: bytes | tuple[bytes, ...]) -> bool:
    return bytes(content[:32]).startswith(start)


def blocks(content: memoryview | pa.Buffer, overlap: int = 0) -> Iterator[np.ndarray]:
    """The bytes in pieces that fit the processor's cache."""
    whole = np.frombuffer(content, np.uint8)
    return (whole[start : start + _BLOCK_BYTES + overlap] for start in range(0, len(whole), _BLOCK_BYTES))


def has_byte(content: memoryview | pa.Buffer, byte: bytes) -> bool:
    return any((block == ord(byte)).any() for block in blocks(content))


def count_lines(content: memoryview) -> int:
    """How many line feeds it holds."""
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks(content))
