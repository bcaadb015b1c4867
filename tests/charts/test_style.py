import html

import pytest

from latentcore.charts import style


@pytest.mark.parametrize(
    "name", ["a long & <b>wordy</b> name with $5 and 10% in it, " * 2, "%" * 80, "x_" * 40]
)
def test_a_wrapped_title_loses_nothing_and_stays_text(name):
    name = name[:85]
    lines = style.folded(style.title(name), 30).split("<br>")
    assert len(lines) > 2
    assert "".join(map(html.unescape, lines)) == name
    assert all(len(html.unescape(line)) <= 30 and not set("<>$%") & set(line) for line in lines)
