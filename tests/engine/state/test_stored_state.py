"""State that any release stored must open, and go on as it would have there."""

import gzip
import json
from pathlib import Path

import pytest

from ocvc_transforms.engine.options import Options
from ocvc_transforms.engine.state.journal import FORMAT_VERSION, load
from ocvc_transforms.errors import StateError
from tests.engine.store import Store
from tests.engine.stored.write import assert_same_facts, facts


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_stored_state_goes_on(version):
    fixture = Path(__file__).parents[1] / "stored" / f"state-{version}.json.gz"
    for job in json.loads(gzip.decompress(fixture.read_bytes())):
        state = {
            graph_id: (bytes.fromhex(head), list(map(bytes.fromhex, log)))
            for graph_id, (head, *log) in job["state"].items()
        }
        store = Store(Options(**job["options"], seed=99), state)
        store.offer(job["events"])
        assert len(job["outputs"]) > 100
        assert_same_facts(facts(store.end()), job["outputs"])


def test_format_1_had_the_papers_cover():
    fixture = Path(__file__).parents[1] / "stored" / "state-1.json.gz"
    job = json.loads(gzip.decompress(fixture.read_bytes()))[1]
    head, *log = map(bytes.fromhex, job["state"]["gaps"])
    with pytest.raises(StateError, match="started with cover='paper'"):
        load("gaps", Options(**job["options"], seed=1, cover="adaptive"), head, log)
