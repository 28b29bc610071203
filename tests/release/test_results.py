"""For one input and seed, the current code gives a release's records."""

import pytest

from tests.release import corpus, results, samples

# Cases of the corpus that a release read wrongly after all, each with what was wrong.
CORRECTED = {}


@pytest.mark.cases(of=results.ways)
def test_equal_records(release, case):
    if case == "generators" and not release.is_installed:
        pytest.skip("NumPy may draw other numbers than when the fixtures were stored")
    way = results.ways(release.version)[case]
    release.assert_equal(samples.plain(way()), release.facts["results"][case])


@pytest.mark.cases(of=lambda version: [] if version == "0.1.0" else corpus.SUBJECTS)
def test_files_give_the_same_events_under_the_same_flags(release, case):
    found, changes = samples.plain(corpus.readings(case)), {}
    for name, expected in release.facts["files"][case].items():
        assert not isinstance(expected, str), f"the release itself refused {name}: {expected}"
        if change := release.difference(found[name], expected):
            changes[name] = change
    broken = [f"{name}: {change}" for name, change in changes.items() if name not in CORRECTED]
    assert not broken, "\n".join(broken)
    assert CORRECTED.keys() & found.keys() <= changes.keys(), "a listed correction changes nothing"
