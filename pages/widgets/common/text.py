"""The one way that text from data reaches Markdown."""

import re

# An underscore inside a word means nothing to Markdown, and a screen reader would read out its backslash.
_PUNCTUATION = re.compile(r"(?!(?<=[^\W_])_[^\W_])([!-/:-@\[-`{-~])")
# Streamlit rewrites text once escapes are gone: emoji codes, web and mail addresses, arrows and dashes.
# An empty directive cuts the text there and shows nothing.
_AFTER_ESCAPES = re.compile(r"\\[:@](?=\S)|(?i:www)(?=\\\.)|\\[-<>~](?=\\[-=>])")
_BREAK = ":red[]"


def md(value: object) -> str:
    """`value` as Markdown that shows it literally."""
    escaped = _PUNCTUATION.sub(r"\\\1", " ".join(str(value).split()))
    return _AFTER_ESCAPES.sub(lambda match: match[0] + _BREAK, escaped)
