"""Tell a file's format by its first bytes, once any compression around it is gone."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from latentcore import prose
from latentcore.errors import InputError
from latentcore.tables import limits

UNPACKED = " once unpacked"
_MOST_LAYERS = 4
_EXPORT = "Export the table from it as CSV."
_UNSUPPORTED = re.compile(r"(?i)unsupported|not (yet )?(supported|implemented)")
_PACKED = {"gzip": rb"\x1f\x8b", "bzip2": rb"BZh\d1AY&SY", "xz": rb"\xfd7zXZ\0", "zip": rb"PK\x03\x04"}
_OPENERS = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_READABLE = {
    "HTML": rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*|<!--[^>]*>\s*)*"
    rb"<(?i:!doctype html|html|head|body|meta|style|div|table)[\s>]",
    "Excel": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1.*\0",
    "Feather": rb"ARROW1\0|FEA1.*\0|\xff{4}..\0\0",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\x00\x01]",
    "SPSS": rb"\$FL[23]@",
    "SPSS portable": rb".{40}ASCII SPSS PORT FILE",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R": rb"RD[XAB][23]\r?\n|[XB]\n\0{0,3}[\x02\x03]\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}",
}
_UNREADABLE = {
    "a PDF document": rb"%PDF-",
    "a PNG image": rb"\x89PNG",
    "a JPEG image": rb"\xff\xd8\xff",
    "a GIF image": rb"GIF8[79]a",
    "a TIFF image": rb"II\*\0|MM\0\*",
    "an RTF document": rb"\{\\rtf",
    "an XML file": rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE)",
    "an SQLite database": rb"SQLite format 3\0",
    "a DuckDB database": rb".{8}DUCK.\0",
    "an Access database": rb"\0\x01\0\0Standard (Jet|ACE) DB",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 file": rb"\x89HDF",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle, which could run code": rb"\x80[\x02-\x05]",
    "an Avro file": rb"Obj\x01",
    "an ORC file": rb"ORC.{0,20}\0",
    "a SAS catalogue of formats": rb"\0{12}\xc2\xea\x81\x63",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "a tar archive": rb".{257}ustar[ \0]",
}
_ZIPPED_DOCUMENTS = {
    "a Word document": "word/",
    "a PowerPoint presentation": "ppt/",
    "an Apple Numbers or Pages file": "Index/Document.iwa",
}


def _cause(error: BaseException) -> str:
    """Parsers fail in every way there is, Rust's panics included. What is no such failure is raised again."""
    is_failure = isinstance(error, Exception) or type(error).__name__ == "PanicException"
    if isinstance(error, InputError | MemoryError) or not is_failure:
        raise error
    return prose.shorten(" ".join(str(error).split()) or type(error).__name__, 120)


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Around a library's parsing of a file's bytes, which is the only step that can show damage."""
    try:
        yield
    except BaseException as error:
        cause = _cause(error)
        if "password" in cause.lower():
            raise InputError("It is locked with a password. Save a copy without one.") from None
        if isinstance(error, NotImplementedError | RecursionError) or _UNSUPPORTED.search(cause):
            raise InputError(
                f"It has a part of the {kind} format that cannot be read here ({cause}). {_EXPORT}"
            ) from None
        raise InputError(
            f"It starts as {kind} files do, but is damaged or cut short ({cause}). Save it again."
        ) from None


@contextmanager
def converting(what: str) -> Iterator[None]:
    """Around turning what was parsed into a table."""
    try:
        yield
    except BaseException as error:
        raise InputError(f"It opens, but {what} could not be read ({_cause(error)}). {_EXPORT}") from None


def _recognise(content: bytes, signatures: dict[str, bytes]) -> str | None:
    return next(
        (kind for kind, start in signatures.items() if re.match(start, content[:1_000], re.DOTALL)), None
    )


def _refusal(what: str) -> InputError:
    return InputError(f"It is {what}, a format that is not read. {_EXPORT}")


def _only_member(content: bytes) -> bytes | None:
    """The one file in a zip, or None for a workbook."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_bytes(sum(entry.file_size for entry in archive.infolist()), UNPACKED)
        names = [name for name in archive.namelist() if not name.endswith("/")]
        names = [name for name in names if not PurePosixPath(name).name.startswith(".")]  # macOS adds these
        if any(name.startswith("xl/") or name == "content.xml" for name in names):
            return None
        for what, part in _ZIPPED_DOCUMENTS.items():
            if any(name.startswith(part) for name in names):
                raise _refusal(what)
        if len(names) != 1:
            listed = prose.listing(map(prose.quoted, names), 4)
            raise InputError(
                f"It is an archive of {len(names):,} files ({listed}). Unpack it, and open the table."
            )
        return archive.read(names[0])


def _decompressed(content: bytes, kind: str) -> bytes:
    unpacked = io.BytesIO()
    with _OPENERS[kind](io.BytesIO(content)) as stream:  # type: ignore[operator]
        while chunk := stream.read(1 << 24):
            limits.check_bytes(unpacked.tell() + len(chunk), UNPACKED)
            unpacked.write(chunk)
    return unpacked.getvalue()


def unpack(content: bytes) -> tuple[bytes, str]:
    """The content without the compression or one-file zip around it, and its format."""
    for _ in range(_MOST_LAYERS):
        if (packing := _recognise(content, _PACKED)) is None:
            break
        with reading("Excel or zip" if packing == "zip" else packing):
            inner = _only_member(content) if packing == "zip" else _decompressed(content, packing)
        if inner is None:
            return content, "Excel"
        content = inner
    kind = _recognise(content, _READABLE)
    if kind != "HTML" and (what := _recognise(content, _UNREADABLE)):
        raise _refusal(what)
    return content, kind or "text"
