"""Expiry, rounds, paused and resumed runs: what the engine gives passes, and nothing altered."""

import json
import random
import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import pytest

import ocvc_transforms as ocvc
from ocvc_transforms.analysis.verify.sources import open_run
from ocvc_transforms.analysis.verify.verdict import verify_run
from ocvc_transforms.cli.main import main
from ocvc_transforms.formats.results.state import SavedState
from tests.analysis.verify.editing import Editable, both, change, copy, drop, option
from tests.analysis.verify.test_verify_engine import messy_events

ROUNDS = {"algorithm": "rounds"}
OPTIONS = [
    {"matching": "boosted"},
    {"cover": "adaptive", "expire_after": 4e-6},
    {"cover": "mixed", "first_sequence": 2},
    {"allocation": "one-sided", "matching": "integral", "expire_after": 6e-6},
    {"algorithm": "greedy-allocation", "allocation": "k=1.5"},
    ROUNDS,
    ROUNDS | {"every": 4e-6, "expire_after": 3e-6},
]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("order", ["sequence", "event-time", "delivery"])
@pytest.mark.parametrize("case", range(len(OPTIONS)))
def test_accepts_each_run_of_a_stream_that_is_cut_anywhere(case, order):
    rng = random.Random(f"{case} {order}")
    events = messy_events(rng.random(), graphs=12)
    events.sort(key=lambda event: (event.sequence or 0) + rng.expovariate(0.5))
    cuts = [0, *sorted(rng.sample(range(len(events)), 2)), len(events)]
    given = {"seed": case, "order": order, **OPTIONS[case]}
    for day in range(3):
        some = events[cuts[day] : cuts[day + 1]]
        if day:
            given = {"resume": replace(SavedState.open(str(day - 1)), starts_over=case % 3 == 2)}
        outputs = ocvc.solve(some, save_state=day < 2, **given)
        outputs.save(str(day))
        verdict = ocvc.verify(some, outputs if day == 1 else str(day))
        assert verdict.offender is None
    assert sum(graph.edges for graph in verdict.graphs) > 5


def edges(text, first=0, **fields):
    """The word ab@3 is an edge from a to b in second 3."""
    start = datetime(2026, 1, 1, tzinfo=UTC)
    events = []
    for sequence, word in enumerate(text.split(), first):
        time = start + timedelta(seconds=int(word[3:]))
        events.append(ocvc.VertexEvent("g", word[0], sequence, time, [word[1]], kind="EDGE"))
    return [event._replace(**fields) for event in events]


STARS = edges("ha@0 hb@1 hc@2 xy@10 yz@11 ha@30")
MONDAY, TUESDAY = edges("ab@0 cd@1 ce@2"), edges("bf@3 ad@4 gf@5", first=3)


@pytest.mark.parametrize(
    ("options", "edit", "offence"),
    [
        ({"expire_after": 20}, option(expire_after=None), "'h' falls"),
        ({}, option(expire_after=20), "0 records in potentials"),
        ({"expire_after": 20}, change("summaries", "g", departures=0), "departures"),
        ({"every": 10}, option(every="all"), "no accepted edge"),
        ({"every": "all"}, option(every=10), "no accepted edge"),
        ({"every": 10}, drop("cover", "y"), "no end in the integral cover"),
        ({"every": 10}, change("cover", "h", position=4, sequence=4), "no accepted edge"),
        ({"every": 10}, change("cover", "h", position=1, sequence=1), "before its potential"),
        ({"every": 10}, copy("cover", "h", vertex_id="a"), "before its potential reaches"),
        ({"every": 10}, change("matching", "h", neighbor_id="y"), "no accepted edge"),
        ({"every": 10}, change("matching", "h", amount=0.5), "room at both ends"),
        ({"every": 10}, change("matching", "h", amount=2.0), "past its capacity"),
        ({"every": 10}, change("decisions", 1, cover_cost=0.0), "cover_cost is 0"),
        ({"every": 10}, change("decisions", 1, lower_bound=1.5), "best matching"),
        ({"cover": "mixed"}, change("summaries", "g", guarantee=1.901), "guarantee"),
        ({"cover": "mixed"}, option(cover="paper"), "guarantee"),
    ],
)
def test_an_altered_result_fails(options, edit, offence):
    result = Editable(STARS, **options)
    assert ocvc.verify(STARS, result, optimum=True)
    edit(result)
    assert offence in ocvc.verify(STARS, result).offender


def test_a_new_neighbour_has_the_weight_that_its_edge_gives():
    heavy = [event._asdict() | {"neighbor_weight": 5.0} for event in STARS]
    assert ocvc.verify(heavy, ocvc.solve(heavy))
    assert (
        "its weight in potentials is 1.0, not 5.0" in ocvc.verify(heavy, ocvc.solve(STARS)).offender
    )


def saved(folder, events, **options):
    ocvc.solve(events, save_state=True, **options).save(folder, overwrite=True)


@pytest.mark.parametrize(
    ("edit", "offence"),
    [
        (copy("cover", "g", vertex_id="a", position=4, sequence=4), "more than once"),
        (copy("cover", "g", vertex_id="e", position=2), "where no vertex arrives"),
        (copy("matching", "g", vertex_id="f", neighbor_id="b", position=3, sequence=3), "capacity"),
        (both(drop("decisions", 3), drop("decisions", 4)), "0 records in decisions"),
        (change("decisions", 4, potential=0.0, water_level=1.0), "falls from 1.0"),
        (change("decisions", 3, matching_value=0.0), "matching_value is 0"),
        (change("decisions", 3, lower_bound=3.5), "best matching"),
        (change("potentials", "a", position=1), "where it does not arrive"),
        (drop("potentials", "e"), "0 records in potentials"),
        (change("summaries", "g", edges=3), "edges in its summary is 3, not 6"),
    ],
)
def test_an_altered_resumed_result_fails(edit, offence):
    saved("monday", MONDAY, algorithm="greedy")
    ocvc.solve(TUESDAY, resume="monday", save_state=False).save("tuesday")
    result = Editable(TUESDAY, resume="monday", save_state=False, threshold=None)
    check = partial(verify_run, TUESDAY, replace(open_run("tuesday"), table=result.table), False)
    assert any(str(Path("monday").absolute()) in name for name in check().passed)
    assert check()
    edit(result)
    assert offence in check().offender


def take_state(folder, other):
    manifests = [json.loads(Path(name, "manifest.json").read_text()) for name in (folder, other)]
    shutil.rmtree(f"{folder}/state")
    shutil.copytree(f"{other}/state", f"{folder}/state")
    mixed = manifests[0] | {"state": manifests[1]["state"]}
    Path(folder, "manifest.json").write_text(json.dumps(mixed))


@pytest.mark.parametrize(
    ("other", "offence"),
    [
        (edges("ab@0 cd@1") + edges("xy@9", 4), "'e': 0 records in potentials"),
        (edges("ab@0 cd@1 ce@3") + edges("xy@9", 4), "time of its last event"),
        (edges("ab@0 cd@1 ce@2 ce@2"), "another value for edges"),
        (MONDAY, "should wait in the state"),
        (MONDAY + edges("xy@9 yz@9", 4), "saved as waiting without cause"),
    ],
)
def test_a_paused_result_with_another_runs_state_fails(other, offence):
    events = MONDAY + edges("xy@9", 4)
    saved("ours", events, algorithm="greedy", expire_after=60)
    saved("other", other, algorithm="greedy", expire_after=60)
    assert ocvc.verify(events, "ours", optimum=True)
    take_state("ours", "other")
    assert offence in ocvc.verify(events, "ours").offender


def test_the_commands_take_a_days_result_and_name_the_state_behind_it(capsys):
    Path("monday.csv").write_text("src,dst,time\na,b,2026-01-05\nc,d,2026-01-05\n")
    Path("tuesday.csv").write_text("src,dst,time\nb,e,2026-01-06\na,c,2026-01-06\nx,y,2026-01-06\n")
    assert main(["run", "monday.csv", "-o", "monday", "--every=1d", "--save-state"]) == 0
    assert main(["run", "tuesday.csv", "-o", "tuesday", "--resume=monday"]) == 0
    origin = f"the state saved in {Path('monday').absolute()}"
    assert main(["verify", "tuesday.csv", "tuesday"]) == 0
    assert f"ok      start from {origin}" in capsys.readouterr().out
    assert origin in ocvc.report("tuesday")
    assert "The graph" in ocvc.report("monday", inputs="monday.csv")

    Path("monday").rename("moved")
    assert main(["verify", "tuesday.csv", "tuesday", "--resume=moved"]) == 0
    saved("monday", MONDAY)
    for flags, complaint in ([], "has replaced it"), (["--optimum"], "only the new ones"):
        assert main(["verify", "tuesday.csv", "tuesday", *flags]) == 2
        assert complaint in capsys.readouterr().err
