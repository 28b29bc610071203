"""The pages' links lead somewhere, and their examples run."""

import re

import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.engine.outputs.records import RECORD_TYPES, RESULT_OUTPUTS
from tests.markdown import PAGES, ROOT, python_examples

SELF_CONTAINED = [
    "README.md",
    "adaptive.md",
    "algorithms.md",
    "edges.md",
    "engine.md",
    "integral-matching.md",
    "transforms.md",
]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    found = re.findall(r"\]\(([^)]+)\)", page.read_text(encoding="utf-8"))
    return [link.partition("#")[::2] for link in found if "://" not in link]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {ROOT / path for path, _ in links(PAGES[0])}


@pytest.mark.parametrize("name", SELF_CONTAINED)
def test_examples_run_and_print(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    [page] = [page for page in PAGES if page.name == name]
    for _ in range(2):  # A reader who tries it again finds what the first run left.
        exec("\n".join(python_examples(page)), {"__name__": "example"})
        assert capsys.readouterr().out


def test_every_field_and_reason_is_listed():
    text = (ROOT / "docs" / "records.md").read_text(encoding="utf-8")
    fields = [field for output in RESULT_OUTPUTS for field in RECORD_TYPES[output]._fields]
    names = [*fields, *ocvc.VertexEvent._fields, *ocvc.Reason]
    assert [name for name in names if f"`{name}`" not in text] == []
