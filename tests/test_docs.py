"""The pages' links lead somewhere, and their examples run."""

import re
import shlex
import subprocess

import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main
from ocvc_transforms.engine.outputs.records import RECORD_TYPES, RESULT_OUTPUTS
from pipelines import demo
from tests.markdown import PAGES, ROOT, examples

REFERENCE = ROOT / "docs" / "reference"
NEEDS_A_SERVER = "# Needs a server"
# Any other line of a shell example installs, tests, measures or deploys.
COMMAND = re.compile(r"^(?:cat > (?s:.*?)^EOF$|(?:printf|make demo|(?:\.venv/bin/)?ocvc) .*)", re.M)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    found = re.findall(r"\]\(([^)]+)\)", page.read_text(encoding="utf-8"))
    return [link.partition("#")[::2] for link in found if "://" not in link]


@every_page
def test_links(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {ROOT / path for path, _ in links(PAGES[0])}


def run_commands(script):
    for command in COMMAND.findall(script.replace("\\\n", "")):
        if command.startswith(("cat", "printf")):
            subprocess.run(["sh", "-ec", command], check=True)
        elif command.startswith("make demo"):
            demo.main(["out/demo"])
        else:
            assert main(shlex.split(command, comments=True)[1:]) == 0, command


def run_session(session, capsys):
    """Its lines are commands after a dollar sign, and otherwise what they print."""
    lines = session.splitlines()
    capsys.readouterr()
    run_commands("\n".join(line[2:] for line in lines if line.startswith("$ ")))
    printed = "".join(capsys.readouterr()).splitlines()
    shown = [line for line in lines if line != "..." and not line.startswith("$ ")]
    assert [line for line in shown if line not in printed] == []


def run_examples(page, capsys):
    for language, code in examples(page):
        if language == "python":
            compiled = compile(code, page.name, "exec")
            if not code.startswith(NEEDS_A_SERVER):
                exec(compiled, {"__name__": "example"})
        elif language == "sh" and "://" not in code:
            run_commands(code)
        elif language == "console":
            run_session(code, capsys)


@every_page
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_examples(page, capsys)


def test_the_readme_runs_again_over_what_it_left(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for _ in range(2):
        run_examples(PAGES[0], capsys)
        printed = capsys.readouterr().out
        assert all(part in printed for part in ("CoverVertex(", "MatchedEdge(", "[2, 4]", "ok "))


def unlisted(names, *pages):
    text = "".join((REFERENCE / page).read_text(encoding="utf-8") for page in pages)
    return [name for name in names if not re.search(rf"`{name}[`(]", text)]


def test_every_public_name_is_listed():
    assert unlisted(ocvc.__all__, "api.md") == []


def test_every_field_and_reason_is_listed():
    fields = [field for output in RESULT_OUTPUTS for field in RECORD_TYPES[output]._fields]
    assert unlisted([*fields, *ocvc.Reason], "results.md") == []
    assert unlisted(ocvc.VertexEvent._fields, "events.md") == []
