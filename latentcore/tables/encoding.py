"""Bytes in any common encoding, as UTF-8."""

import codecs
import re

import charset_normalizer

from latentcore.errors import InputError
from latentcore.tables.source import count_lines, is_clean_utf8, starts_with

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257")
_OTHER_PAGES = ("cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874")
_SAMPLE = 200_000
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_WORD_WITH_HIGH_BYTE = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*+[\x80-\xff][@-~\x80-\xff]*")
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}")
# A sign between letters, or a byte with no character: what the wrong Latin code page leaves in a word.
_GARBLED = re.compile(
    r"[^\W\d²³¹][\xa1-\xac\xae\xaf\xb1-\xb3\xb6\xb8\xb9\xbc-\xbf×÷]+[^\W\d]|[\ufffd]|[ðþýÐÞ][a-z]"
)
_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.15 * len(head) and min(even, odd) < 0.1 * max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(sample: bytes) -> str:
    """Western European unless the words say otherwise: statistics alone are unreliable on a few accents."""
    words = _WORD_WITH_HIGH_BYTE.findall(sample)
    letters = b"".join(words)
    in_runs = sum(
        map(
            len,
            re.findall(
                rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][@-\xfc]){2,}",
                letters if len(words) == 1 else b" ".join(words),
            ),
        )
    )
    if in_runs > 0.4 * len(letters):
        matches = charset_normalizer.from_bytes(
            b" ".join(words * (1 + 200 // len(letters))), cp_isolation=list(_OTHER_PAGES)
        )
        if (best := matches.best()) is not None:
            return best.encoding
    return min(
        _LATIN_PAGES, key=lambda page: len(_GARBLED.findall(b" ".join(words).decode(page, errors="replace")))
    )


def _guess(content: bytes, first_fault: int) -> tuple[str, str, list[str]]:
    start = content.rfind(b"\n", 0, first_fault) + 1
    sample = content[:_SAMPLE] if start < _SAMPLE else content[start : start + _SAMPLE]
    line = content.count(b"\n", 0, first_fault) + 1
    high = re.findall(rb"[\x80-\xff]+", sample)
    # Stray bytes stand alone. A two-byte code page also forms valid UTF-8 now and then, but in broken runs.
    broken = [run for run in high if _UTF8_CHARACTER.sub(b"", run)]
    if max(map(len, broken), default=1) == 1 and (len(high) > len(broken) or not content[:start].isascii()):
        text = content.decode("utf-8", errors="surrogateescape")
        note = (
            f"Some bytes, the first on line {line:,}, are not UTF-8 like the rest. They were read as cp1252."
        )
        return re.sub("[\udc80-\udcff]", lambda byte: _AS_CP1252[ord(byte[0])], text), "utf-8", [note]
    page = _code_page(sample)
    note = f"The file is not UTF-8 (see line {line:,}), so it was read as {page}. If letters look wrong, set encoding."
    return content.decode(page, errors="replace"), page, [note]


def _refuse_binary(head: bytes) -> None:
    found = _CONTROL.findall(head) and _CONTROL.findall(
        re.sub(rb"(?<=[ -~])\x00+(?=[,;\t|\r\n\"]|$)", b"", head)
    )
    if len(found) > max(1, 0.005 * len(head)) or head.startswith((b"%PDF", b"\x89PNG")):
        first = _CONTROL.search(head)
        line = head.count(b"\n", 0, first.start() if first else 0) + 1
        raise InputError(
            f"Line {line:,} holds binary data, not text. Save the table as CSV, Excel, Parquet or Stata."
        )


def _recoded(content: memoryview, encoding: str) -> memoryview:
    try:
        return memoryview(str(content, encoding).encode())
    except (LookupError, TypeError):
        raise InputError(f"{encoding!r} is not a text encoding. Try 'utf-8', 'utf-16' or 'cp1252'.") from None
    except UnicodeError as error:
        line = count_lines(content[: getattr(error, "start", 0)]) + 1
        raise InputError(
            f"Line {line:,} is not valid {encoding}: the file is cut short, or has another encoding."
        ) from None


def to_utf8(content: memoryview, encoding: str | None) -> tuple[memoryview, str, list[str]]:
    """The text as UTF-8 without a byte-order mark, the encoding that it was read in, and notes."""
    notes: list[str] = []
    known = encoding or next((name for mark, name in _MARKS.items() if starts_with(content, mark)), None)
    known = known or _unmarked_utf16(bytes(content[:4_000]))
    if known is not None and (encoding or known != "utf-8"):
        content = _recoded(content, known)
    content = content[len(codecs.BOM_UTF8) :] if starts_with(content, codecs.BOM_UTF8) else content
    content = content[:-1] if content[-1:] == b"\x1a" else content
    _refuse_binary(bytes(content[:_SAMPLE]))
    if is_clean_utf8(content):
        return content, known or "utf-8", notes
    try:
        text = str(content, "utf-8")
    except UnicodeDecodeError as error:
        text, known, notes = _guess(bytes(content), error.start)
    if "\0" in text:
        notes.append("NUL characters were removed.")
    return memoryview(text.replace("\0", "").encode()), known or "utf-8", notes
