"""For one input and seed, the current code gives the release's records."""

import pytest

from tests.release import results, samples


@pytest.mark.parametrize("way", results.WAYS, ids=lambda way: way.__name__)
def test_equal_records(release, way):
    if way is results.generators and not release.is_installed:
        pytest.skip("NumPy may draw other numbers than when the fixtures were stored")
    release.assert_equal(samples.plain(way()), release.facts["results"][way.__name__])
