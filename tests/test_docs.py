import re
import shutil

import pytest

import latentcore as lc
from latentcore.locations import APP_ROOT, SAMPLE_FOLDER

DOCS = [*sorted(APP_ROOT.glob("*.md")), *sorted((APP_ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    path: code
    for path in DOCS
    if (code := re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL))
}


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_run(path, capsys, tmp_path, monkeypatch):
    shutil.copytree(SAMPLE_FOLDER, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(EXAMPLES[path]), {})  # noqa: S102
    assert capsys.readouterr().out


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    for path in DOCS:
        for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", path.read_text("utf-8")):
            target = path.parent / name if name else path
            assert target.exists(), f"{path.name}: {name}"
            assert not anchor or anchor in anchors(target), f"{path.name}: {name}#{anchor}"


def test_the_api_page_lists_every_export():
    api = (APP_ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in lc.__all__ if f"`{name}" not in api] == []
