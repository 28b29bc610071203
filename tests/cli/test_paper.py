import re

from ocvc_transforms.cli import paper
from ocvc_transforms.cli.main import main


def test_every_number_agrees_with_the_paper(capsys):
    assert main(["paper", "--size", "20"]) == 0
    out = capsys.readouterr().out
    pairs = dict(re.findall(r"  (\d\.\d{3,4}) +(\d\.\d{6})  ", out))
    assert set(pairs) == {"1.582", "1.1997", "1.901", "0.526", "1.707", "1.753", "0.632", "0.6252"}
    assert all(abs(float(printed) - float(ours)) < 5e-4 for printed, ours in pairs.items())
    assert float(re.search(r"general allocation is (\d\.\d+)", out)[1]) >= 1.89
    assert float(re.search(r"greedy is (\d\.\d+)", out)[1]) >= 1.98
    for name, guarantee in ("general", 1.901), ("one-sided", 1.582):
        forced = re.findall(r"\d\.\d+", re.search(f"{name}, adaptive.*", out)[0])
        assert guarantee - 0.05 < max(map(float, forced)) <= guarantee
    assert "holds greedy to 0.5000" in out
    assert float(re.search(r"integral matching averages (\d\.\d+)", out)[1]) >= 0.62


def test_a_disagreement_fails_the_command(capsys, monkeypatch):
    monkeypatch.setattr(paper, "optimal_k", lambda: 1.5)
    assert main(["paper", "--size", "1"]) == 1
    assert "DISAGREES with the paper: best k" in capsys.readouterr().out


def test_a_broken_guarantee_fails_the_command(capsys, monkeypatch):
    class Spendthrift(paper.EnginePlayer):
        def cover(self, event):
            return {event.vertex_id: 1.0}

    monkeypatch.setattr(paper, "EnginePlayer", Spendthrift)
    assert main(["paper", "--size", "1"]) == 1
    assert "general, adaptive broke its guarantee in 1 alternation" in capsys.readouterr().out


def test_a_bad_size_is_named(capsys):
    assert main(["paper", "--size", "0"]) == 2
    assert capsys.readouterr().err == "ocvc: --size must be at least 1, not 0\n"
