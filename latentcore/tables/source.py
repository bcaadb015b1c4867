"""A file's bytes from wherever they are, and scans of them that copy nothing."""

import contextlib
import itertools
import mmap
import os
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from latentcore import prose
from latentcore.arrays import blocks
from latentcore.errors import InputError
from latentcore.tables import limits
from latentcore.tables.threads import each

Source = str | os.PathLike[str] | bytes | IO[Any]
_LEAST_BYTES_TO_MAP = 8_000_000
_BLOCK_BYTES, _BLOCKS_A_TASK = 1 << 20, 4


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


def _pieces(content: memoryview | pa.Buffer, overlap: int = 0) -> list[np.ndarray]:
    """The bytes in pieces that fit the processor's cache."""
    whole = np.frombuffer(content, np.uint8)
    return [whole[part.start : part.stop + overlap] for part in blocks(len(whole), _BLOCK_BYTES)]


def any_block(
    content: memoryview | pa.Buffer, test: Callable[[np.ndarray], object], overlap: int = 0
) -> bool:
    """Whether some piece of the bytes passes the test. Each piece runs `overlap` bytes into the next."""
    pieces = _pieces(content, overlap)
    first, *later = [pieces[part] for part in blocks(len(pieces), _BLOCKS_A_TASK)] or [[]]
    if any(map(test, first)):
        return True
    return any(each(lambda task: any(map(test, task)), later))


def has_byte(content: memoryview | pa.Buffer, byte: bytes) -> bool:
    return any_block(content, lambda block: (block == ord(byte)).any())


def _is_clean_block(block: np.ndarray) -> bool:
    if block.view(np.int8).min() > 0:
        return True
    # A character that straddles two blocks is checked with the first. Its later bytes are 10xxxxxx.
    start, end = (
        place + len(list(itertools.takewhile(lambda byte: byte >> 6 == 2, block[place : place + 3])))
        for place in (0, min(_BLOCK_BYTES, len(block)))
    )
    buffers = [None, pa.py_buffer(np.array([start, end], np.int64)), pa.py_buffer(block)]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, buffers).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return bool(block.min())


def is_clean_utf8(content: memoryview) -> bool:
    """Valid, and with no NUL."""
    starts_inside_a_character = len(content) and content[0] >> 6 == 2
    return not (
        starts_inside_a_character or any_block(content, lambda own: not _is_clean_block(own), overlap=3)
    )


def count_lines(content: memoryview) -> int:
    """How many line feeds it holds."""
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in _pieces(content))
