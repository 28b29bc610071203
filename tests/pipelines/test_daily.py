import random

from pipelines import daily


def test_every_report_has_a_reviewed_end_and_nobody_is_listed_twice(tmp_path, capsys):
    rng = random.Random(1)
    costs = {account: rng.choice(["1", "2.5", "4"]) for account in range(60)} | {0: "inf"}
    (tmp_path / "costs.csv").write_text(
        "id,weight\n" + "".join(f"{k},{v}\n" for k, v in costs.items())
    )

    def run(day, date, reports):
        rows = "".join(f"{u},{v},{date}T09:{i:02}\n" for i, (u, v) in enumerate(reports))
        (tmp_path / f"{day}.csv").write_text(f"reporter,reported,time\n{rows}")
        paths = [str(tmp_path / name) for name in (f"{day}.csv", "costs.csv", str(day))]
        daily.main(paths + (["--resume", str(tmp_path / str(day - 1))] if day else []))
        return set(map(int, capsys.readouterr().out.partition("review:")[2].split()))

    reviewed = set()
    for day in range(4):
        reports = [rng.sample(range(60), 2) for _ in range(25)] + [(day + 1, 0)]
        new = run(day, f"2024-05-{day + 1:02}", reports)
        assert new == run(day, f"2024-05-{day + 1:02}", reports)  # A day can be run again.
        assert new
        assert new.isdisjoint(reviewed)
        reviewed |= new
        assert all(u in reviewed or v in reviewed for u, v in reports)
    assert 0 not in reviewed
    assert run(4, "2024-05-05", [(1, 0)]) == set()
    assert run(5, "2024-07-01", [(1, 0)]) == {1}
