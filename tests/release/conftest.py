import json
from functools import cache
from pathlib import Path
from subprocess import CalledProcessError
from typing import NamedTuple

import pytest

from tests.release import install, recording


class Release(NamedTuple):
    version: str
    folder: Path
    facts: dict
    is_installed: bool

    def assert_equal(self, found, expected):
        """Exactly, but against stored results: maths libraries differ in the last bits."""
        difference = self.difference(found, expected)
        assert not difference, difference

    def difference(self, found, expected):
        return _difference(found, expected, 0 if self.is_installed else 1e-9)


def _difference(found, expected, tolerance):
    if found == expected:
        return None
    if isinstance(expected, dict) and isinstance(found, dict):  # Later releases may add keys.
        parts = [(key, found.get(key, "nothing"), value) for key, value in expected.items()]
    elif isinstance(expected, list) and isinstance(found, list) and len(found) == len(expected):
        parts = zip(range(len(found)), found, expected, strict=True)
    elif isinstance(expected, float) and isinstance(found, float):
        close = found == pytest.approx(expected, rel=tolerance, abs=tolerance, nan_ok=True)
        return None if close else f" is {found}, and was {expected} in the release"
    else:
        return f" is {found!r:.600}, and was {expected!r:.600} in the release"
    for key, *pair in parts:
        if inner := _difference(*pair, tolerance):
            return f"[{key!r}]{inner}"
    return None


def pytest_addoption(parser):
    parser.addoption("--stored", action="store_true", help="act as if there were no history")


def pytest_generate_tests(metafunc):
    """Runs a test for each release, and for each ``case`` that its ``cases`` mark gives for it."""
    mark = metafunc.definition.get_closest_marker("cases")
    runs = [
        # One worker takes all of a release, so that it is recorded once.
        pytest.param(version, *case, marks=pytest.mark.xdist_group(version))
        for version in install.COMMITS
        for case in ([(one,) for one in mark.kwargs["of"](version)] if mark else [()])
    ]
    names = ["release", "case"] if mark else ["release"]
    metafunc.parametrize(names, runs, indirect=["release"], ids=_label)


def _label(value):
    return ",".join(map(str, value.values())) if isinstance(value, dict) else None


def pytest_configure(config):
    config.addinivalue_line("markers", "cases(of): a function from a version to the test's cases")


@pytest.fixture(scope="session")
def open_release(request, tmp_path_factory):
    @cache
    def open_release(version):
        stored_only = request.config.getoption("stored", False)
        try:
            made = None if stored_only else recording.made_here(version)
        except CalledProcessError:
            return None  # This is cached, so that each test does not try again.
        folder = made or recording.unpack_stored(version, tmp_path_factory.mktemp("release"))
        return Release(version, folder, json.loads((folder / "facts.json").read_text()), bool(made))

    return open_release


@pytest.fixture
def release(request, open_release):
    return open_release(request.param) or pytest.fail("the release could not make its recording")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
