import json
import random
import tempfile
from datetime import timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocvc_transforms as ocvc
from ocvc_transforms.engine.outputs.records import RESULT_OUTPUTS
from ocvc_transforms.formats.results.state import SavedState
from ocvc_transforms.formats.storage import files
from tests.streams import START, comparable, disordered, messy_graph, path

RULES = [
    {},
    {"matching": "boosted"},
    {"matching": "balanced", "allocation": "one-sided"},
    {"matching": "integral", "allocation": "one-sided"},
    {"cover": "adaptive"},
    {"cover": "mixed"},
    {"algorithm": "greedy-allocation", "allocation": "k=1.5", "threshold": 0.4},
    {"algorithm": "greedy"},
    {"every": 0},
    {"every": 7},
]


def in_runs(runs, folder, **options):
    """The records of runs that each resume the last, less the summaries of the pauses."""
    records = {name: [] for name in RESULT_OUTPUTS}
    for number, events in enumerate(runs):
        is_last = number == len(runs) - 1
        given = {"resume": Path(folder, str(number - 1))} if number else options
        outputs = ocvc.solve(events, save_state=not is_last, **given)
        outputs.save(Path(folder, str(number)), "jsonl")
        for name in RESULT_OUTPUTS:
            records[name] += getattr(outputs, name)
    records["summaries"] = [s for s in records["summaries"] if s.ended_by != "PAUSED"]
    return comparable(records)


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    rule=st.sampled_from(RULES),
    order=st.sampled_from(["sequence", "event-time", "delivery"]),
    expire_after=st.sampled_from([None, 4]),
)
def test_resumed_runs_give_the_records_of_one(seed, rule, order, expire_after):
    rng = random.Random(seed)
    events = [
        *messy_graph("edges", 60, seed, edges=True),
        *messy_graph("closes", 30, seed + 1, sides=True, close=True, edges=True),
        *messy_graph("gaps", 50, seed + 2, sides=True, gaps=not rule.get("every")),
    ]
    events.sort(key=lambda event: event.event_time)
    places = range(len(events) + 1)
    if rule.get("every"):  # The end of input ends a round, so it must be cut where one ends.
        period = [event.event_time.timestamp() // 7 for event in events]
        places = [i for i in range(1, len(events)) if period[i - 1] != period[i]]
    elif order == "event-time":  # Events of one instant are sorted, which a cut would upset.
        places = [i for i in range(1, len(events)) if events[i - 1][3] != events[i][3]]
    elif order == "sequence":
        events = disordered(events, seed, repeats=0)
    cuts = [0, *sorted(rng.choices(places, k=rng.randrange(1, 4))), len(events)]
    options = {"seed": 5, "order": order, "expire_after": expire_after, **rule}
    with tempfile.TemporaryDirectory() as folder:
        found = in_runs([events[a:b] for a, b in pairwise(cuts)], folder, **options)
    assert found == comparable(ocvc.solve(events, **options))


def test_a_large_graph_resumes(tmp_path):
    events = path("g", range(1000))
    found = in_runs([events[:400], events[400:]], tmp_path, seed=1)
    assert found == comparable(ocvc.solve(events, seed=1))


def test_events_of_one_instant_may_lie_on_both_sides_of_a_cut(tmp_path):
    a, b, early = (ocvc.VertexEvent("g", name, None, START) for name in "abc")
    early = early._replace(event_time=START - timedelta(seconds=1))
    found = in_runs([[a], [b, early]], tmp_path, order="event-time")
    assert [d.vertex_id for d in found["decisions"]] == ["a", "b"]
    assert [r.reason for r in found["rejected"]] == ["TOO_LATE"]


@pytest.fixture
def monday(tmp_path):
    events = [*path("g", range(5)), *path("h", range(3))]
    ocvc.solve(events, seed=1, cover="adaptive", save_state=True).save(tmp_path / "monday")
    return tmp_path / "monday"


def test_summaries_have_running_totals_and_idle_graphs_carry_over(monday, tmp_path):
    tuesday = ocvc.solve(path("g", [5]), resume=monday)
    assert [(d.vertex_id, d.position) for d in tuesday.decisions] == [("5", 5)]
    totals = [(s.graph_id, s.vertices, s.ended_by) for s in tuesday.summaries]
    assert totals == [("g", 6, "PAUSED"), ("h", 3, "PAUSED")]
    assert tuesday.potentials == []
    tuesday.save(tmp_path / "tuesday")
    assert ocvc.OnlineGraph.load(tmp_path / "tuesday", "h").status().events_applied == 3


@pytest.mark.parametrize(
    "other", [{"cover": "paper"}, {"seed": 2}, {"algorithm": "greedy"}, {"expire_after": 5}]
)
def test_other_options_are_refused(monday, other):
    [(name, value)] = other.items()
    with pytest.raises(ocvc.StateError, match=f"saved with {name}=.* with {name}={value!r}"):
        ocvc.solve([], resume=monday, **other)


def test_held_events_fix_the_order(tmp_path):
    ocvc.solve(path("g", [0, 2]), save_state=True).save(tmp_path)
    with pytest.raises(ocvc.StateError, match="1 saved events wait"):
        ocvc.solve([], resume=tmp_path, order="delivery")


def test_an_allocation_of_ones_own_is_asked_for(tmp_path):
    own = ocvc.Allocation.from_function(lambda y: 1 - y / 2)
    ocvc.solve(path("g", [0]), allocation=own, save_state=True).save(tmp_path)
    with pytest.raises(ocvc.StateError, match="pass it again"):
        ocvc.solve([], resume=tmp_path)
    assert ocvc.solve(path("g", [1]), resume=tmp_path, allocation=own).matching


def test_missing_and_newer_state_is_refused(monday, tmp_path):
    with pytest.raises(ocvc.StateError, match="no such folder"):
        ocvc.solve([], resume=tmp_path / "sunday")
    ocvc.solve(path("g", [0])).save(tmp_path / "plain")
    with pytest.raises(ocvc.StateError, match="--save-state"):
        ocvc.solve([], resume=tmp_path / "plain")
    [part] = (monday / "state").iterdir()
    part.unlink()
    with pytest.raises(ocvc.StateError, match="saved state is missing"):
        ocvc.solve([], resume=monday)
    manifest = ocvc.read_manifest(monday) | {"format_version": 99}
    (monday / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(ocvc.StateError, match="newer ocvc"):
        ocvc.solve([], resume=monday)


def test_any_damage_to_a_state_file_is_found(monday):
    [part] = (monday / "state").iterdir()
    whole = part.read_bytes()
    for place in [*range(0, len(whole), 23), *range(len(whole) - 16, len(whole))]:
        for data in whole[:place], whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :]:
            part.write_bytes(data)
            with pytest.raises(ocvc.StateError, match="damaged"):
                ocvc.solve([], resume=monday)
            with pytest.raises(ocvc.StateError, match="damaged"):
                SavedState.open(monday).check_graphs()


def test_finding_a_graph_reads_no_other(monday):
    [part] = (monday / "state").iterdir()
    part.write_bytes(bytes(100) + part.read_bytes()[100:])  # The first graph, "g".
    assert ocvc.OnlineGraph.load(monday, "h").status().events_applied == 3


@pytest.mark.parametrize("step", range(4))
def test_a_kill_while_overwriting_leaves_the_old_state_or_the_new(monday, monkeypatch, step):
    tuesday, calls = ocvc.solve(path("g", [5]), resume=monday), iter(range(99))

    def until_killed(act, *args):
        if next(calls) > step:
            raise KeyboardInterrupt
        act(*args)

    for name in "rename", "delete", "delete_folder":
        monkeypatch.setattr(files, name, partial(until_killed, getattr(files, name)))
    with pytest.raises(KeyboardInterrupt):
        tuesday.save(monday, overwrite=True)
    monkeypatch.undo()
    vertices = [s.vertices for s in ocvc.solve([], resume=monday).summaries]
    assert vertices == [5 if step < 2 else 6, 3]


def test_a_saved_graph_answers_questions_and_goes_on(tmp_path):
    star = [ocvc.VertexEvent("g", "hub", 0, weight=3), ocvc.VertexEvent("g", "a", 1, None, ["hub"])]
    ocvc.solve(star, algorithm="greedy", save_state=True).save(tmp_path)
    graph = ocvc.OnlineGraph.load(tmp_path)
    assert [graph.in_cover(name) for name in ("a", "hub", "nobody")] == [True, False, False]
    assert (graph.room("hub"), graph.room("a")) == (2, 0)
    assert graph.connect("b", "hub").decisions[0].position == 2
    with pytest.raises(ocvc.StateError, match=r"no saved graph 'h'.*'g'"):
        ocvc.OnlineGraph.load(tmp_path, "h")
