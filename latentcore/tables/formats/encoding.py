"""Bytes in any common encoding, as UTF-8."""

import codecs
import re

from latentcore.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257")
_OTHER_PAGES = ("cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256")
# Nearly any bytes are Thai letters, but Thai has vowels after consonants, and no digits among them.
_THAI_SYLLABLE, _NOT_THAI = rb"[\xa1-\xce][\xd0-\xd9]", rb"[\xa1-\xee][\xf0-\xff]|(^| )[\xd0-\xd9]"
_SAMPLE = 200_000
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_WORD_WITH_HIGH_BYTE = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*+[\x80-\xff][@-~\x80-\xff]*")
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}")
# What the wrong Latin code page leaves in a word: a sign between letters, no character, or a bare accent.
_GARBLED = re.compile(
    r"[^\W\d²³¹][\xa1-\xac\xae\xaf\xb1-\xb3\xb6\xb8\xb9\xbc-\xbf×÷]+[^\W\d]|[\ufffd˛˘˙˝ˇ]|[ðþýÐÞ][a-z]"
)
# Squares and cubes do belong between letters, as in kWh/m²a.
_UNIT = re.compile(rb"(?<![A-Za-z\x80-\xff])(?:[cdkm]?m|ft|in|s)[\xb2\xb3][A-Za-z]{0,2}(?![A-Za-z\x80-\xff])")
_AS_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.15 * len(head) and min(even, odd) < 0.1 * max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(sample: bytes) -> str:
    """Western European unless the words say otherwise: statistics alone are unreliable on a few accents."""
    words = b" ".join(_WORD_WITH_HIGH_BYTE.findall(_UNIT.sub(b" ", sample)))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][@-\xfc]){2,}", words)))
    n_letters = len(words.replace(b" ", b""))
    if in_runs > 0.4 * n_letters:
        import charset_normalizer  # slow to load, and rarely needed

        text = b" ".join([words] * (1 + 200 // n_letters))
        is_thai = re.search(_THAI_SYLLABLE, words) and not re.search(_NOT_THAI, words)
        pages = [*_OTHER_PAGES, "cp874"] if is_thai else list(_OTHER_PAGES)
        if (best := charset_normalizer.from_bytes(text, cp_isolation=pages).best()) is not None:
            return best.encoding
    return min(_LATIN_PAGES, key=lambda page: len(_GARBLED.findall(words.decode(page, errors="replace"))))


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
    if len(found) > max(1, 0.005 * len(head)):
        first = _CONTROL.search(head)
        line = head.count(b"\n", 0, first.start() if first else 0) + 1
        raise InputError(
            f"Line {line:,} holds binary data, not text. Save the table as CSV, Excel, Parquet or Stata."
        )


def _recoded(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except (LookupError, TypeError):
        raise InputError(f"{encoding!r} is not a text encoding. Try 'utf-8', 'utf-16' or 'cp1252'.") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"Line {line:,} is not valid {encoding}: the file is cut short, or has another encoding."
        ) from None


def to_utf8(content: bytes, encoding: str | None) -> tuple[bytes, str, list[str]]:
    """The text as UTF-8 with line feeds and no byte-order mark, the encoding that it was read in, and notes."""
    notes: list[str] = []
    known = encoding or next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    known = known or _unmarked_utf16(content[:4_000])
    if known is not None and (encoding or known != "utf-8"):
        content = _recoded(content, known)
    content = content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    _refuse_binary(content[:_SAMPLE])
    try:
        if not content.isascii():
            content.decode()
    except UnicodeDecodeError as error:
        text, known, notes = _guess(content, error.start)
        content = text.encode()
    if b"\0" in content:
        content = content.replace(b"\0", b"")
        notes.append("NUL characters were removed.")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, known or "utf-8", notes
