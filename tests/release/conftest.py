import json
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.release import recording


class Release(NamedTuple):
    folder: Path
    facts: dict
    is_installed: bool

    def assert_equal(self, found, expected):
        """Exactly, but against stored results: maths libraries differ in the last bits."""
        difference = _difference(found, expected, 0 if self.is_installed else 1e-9)
        assert not difference, difference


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


@pytest.fixture(scope="session")
def release(request, tmp_path_factory):
    made = None if request.config.getoption("stored", False) else recording.made_here()
    folder = made or recording.unpack_stored(tmp_path_factory.mktemp("release"))
    return Release(folder, json.loads((folder / "facts.json").read_text()), made is not None)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
