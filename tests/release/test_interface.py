"""A program or command line that was written for the release still works."""

import re
import shlex
import shutil
import subprocess
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.cli.main import main
from tests.release import samples, surface

BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# It had no underscore, but it belonged to a private class and was in no page.
NEVER_PUBLIC = {"solve_networkx().fill"}
# What stands in for a flag that is left out, where the command has to know that it was.
# Messages never say by themselves that they have sides.
LEFT_OUT = (
    asdict(ocvc.GraphFileOptions()) | ocvc.solve([]).options.describe() | {"bipartite": False}
)
_FIRST_PAGES = [
    *("README", "algorithms", "boosted-matching", "engine", "graph-files", "inputs", "networkx"),
    *("paper", "report", "results", "ski-rental", "transforms", "verify"),
]
# Their examples are fragments, or need servers, or run scripts that are not installed.
OTHER_PAGES = {"choosing", "deployment", "market", "performance", "streaming"}


def pages(version):
    added = {"0.1.0": _FIRST_PAGES, "0.2.0": ["adaptive", "edges", "integral-matching"]}
    return samples.up_to(version, added)


def argument_breaks(name, old, new):
    if old is None:
        return
    if new is None:
        yield f"{name} can no longer be called"
        return
    now = {argument: (place, kind, default) for place, (argument, kind, default) in enumerate(new)}
    for place, (argument, kind, default) in enumerate(old):
        if kind.startswith("VAR_"):
            if kind not in [one[1] for one in new]:
                yield f"{name} no longer takes *{argument}"
        elif argument not in now:
            yield f"{name} lost the argument {argument}"
        else:
            new_place, new_kind, new_default = now[argument]
            if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
                yield f"{name}: {argument} was {kind}, and is {new_kind}"
            if kind in BY_POSITION and new_place != place:
                yield f"{name}: {argument} moved from place {place} to {new_place}"
            if default not in (None, new_default):
                yield f"{name}: the default of {argument} was {default}, and is {new_default}"
    for argument, kind, default in new:
        if default is None and not kind.startswith("VAR_") and argument not in [a[0] for a in old]:
            yield f"{name} has a new argument without a default, {argument}"


def name_breaks(name, old, new):
    yield from argument_breaks(name, old.get("arguments"), new.get("arguments"))
    if old.get("fields") not in (None, new.get("fields")):
        yield f"{name} had the fields {old['fields']}, and has {new.get('fields')}"
    if (values := old.get("values", [])) != new.get("values", [])[: len(values)]:
        yield f"{name} must start with {values}"
    for base in set(old.get("bases", ())) - set(new.get("bases", ())):
        yield f"{name} is no longer a {base}"
    for member, arguments in old.get("members", {}).items():
        if f"{name}.{member}" in NEVER_PUBLIC:
            continue
        if member not in new.get("members", {}):
            yield f"{name}.{member} is gone"
        else:
            yield from argument_breaks(f"{name}.{member}", arguments, new["members"][member])


def test_names_arguments_members_and_fields(release):
    now = samples.plain(surface.names())
    breaks = []
    for name, old in release.facts["names"].items():
        breaks += name_breaks(name, old, now[name]) if name in now else [f"{name} is gone"]
    assert not breaks, "\n".join(breaks)


def flag_breaks(old, new):
    for name, was in old.items():
        if not (now := new.get(name)):
            yield f"{name} is gone"
            continue
        if now["default"] == "None" and was["default"] != "None":
            now = now | {"default": repr(LEFT_OUT.get(name.removeprefix("--").replace("-", "_")))}
        for trait in ("count", "default"):
            if now[trait] != was[trait]:
                yield f"the {trait} of {name} was {was[trait]}, and is {now[trait]}"
        if now["choices"] and not (was["choices"] and set(was["choices"]) <= set(now["choices"])):
            yield f"{name} took {was['choices'] or 'anything'}, and takes {now['choices']}"
    for name, now in new.items():
        if now["required"] and not old.get(name, {}).get("required"):
            yield f"{name} is now required"


def test_commands_and_flags(release):
    now = surface.flags()
    breaks = [
        f"{command}: {problem}"
        for command, old in release.facts["flags"].items()
        for problem in flag_breaks(old, now.get(command, {}))
    ]
    assert not breaks, "\n".join(breaks)


def test_no_page_with_examples_is_left_out(release):
    found = {Path(name).stem for name, blocks in release.facts["examples"].items() if blocks}
    assert found - OTHER_PAGES == set(pages(release.version))


def run_shell(script):
    """The shell writes the example's files, and its ocvc commands then run in this process."""
    stubs = 'make() { :; }; pip() { :; }; python() { :; }; ocvc() { printf "%q " "$@"; echo; }\n'
    for line in subprocess.check_output(["bash", "-ec", stubs + script], text=True).splitlines():
        if "://" not in line:  # Those need a server.
            assert main(shlex.split(line)) == 0, line


@pytest.mark.cases(of=pages)
def test_doc_examples(release, case, capsys):
    Path("edges.csv").write_text("a,b\nb,c\n")
    Path("edges.txt").write_text("a b\nb c\n")
    if case == "edges":
        calls = pa.table({"src": ["a", "b"], "dst": ["b", "c"], "region": ["eu", "us"]})
        pq.write_table(calls, "calls.parquet")
        pq.write_to_dataset(calls, "calls", basename_template="part-{i}.parquet")
    if case == "boosted-matching":
        ocvc.write_events(samples.events(), "events.avro")
    scope = {"__name__": "example"}
    for language, code in release.facts["examples"][f"{case}.md"]:
        if re.search(r'--output out\s|WriteResults\("out"', code):
            shutil.rmtree("out", ignore_errors=True)
        if language == "sh":
            run_shell(code)
        else:
            exec(code, scope)
    assert capsys.readouterr().out
