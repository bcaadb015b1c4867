"""The ways that files write a missing value, a yes and a no."""

# In lower case. In a column of text, those in AMBIGUOUS are as likely to be real categories.
AMBIGUOUS = frozenset({"na", "none", "missing", "nan"})
MISSING_MARKS = AMBIGUOUS | {
    *("", "?", ".", "..", "...", ":"),
    *("n/a", "n.a.", "null", "<na>", "nat", "\\n"),
    *("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
    *(f": {status}" for status in "bcdenuz"),  # Eurostat's, with the reason
}
DASHES = "-–—−"
PADDING = " \t\r\n\xa0\u200b\u202f\u3000\ufeff"
YES, NO = frozenset({"yes", "true", "y", "t"}), frozenset({"no", "false", "n", "f"})


def is_missing_mark(cell: str) -> bool:
    return cell.lower() in MISSING_MARKS or not cell.strip(DASHES)
