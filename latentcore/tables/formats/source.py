"""A file's bytes, from wherever they are."""

import os
from pathlib import Path
from typing import IO, Any

from latentcore import prose
from latentcore.errors import InputError
from latentcore.tables import limits

Source = str | os.PathLike[str] | bytes | IO[Any]


def file_content(source: Source, name: str | None) -> tuple[bytes, str]:
    """The bytes of a path, an open file or pasted text, and a name for messages."""
    if hasattr(source, "read"):
        name = name or Path(str(getattr(source, "name", "the file"))).name
        source = source.read(limits.MOST_BYTES + 1)
        source = source.encode() if isinstance(source, str) else source
    if isinstance(source, str) and ("\n" in source or "\r" in source):
        return source.encode(errors="replace"), name or "the pasted cells"
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source), name or "the file"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give a path, bytes or an open file, not {type(source).__name__}.")
    path = Path(source)
    name = name or path.name
    try:
        limits.check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(limits.MOST_BYTES + 1), name
    except InputError as error:
        reason = str(error)
    except (OSError, ValueError) as error:
        reason = f"{getattr(error, 'strerror', error)}. Check the path."
    raise InputError(f"Cannot open {prose.quoted(name)}. {reason}")
