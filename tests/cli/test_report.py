from ocvc_transforms.cli.main import main
from tests.folders import snapshot


def test_the_page_goes_beside_the_result_whatever_the_graph_is_called(tmp_path, capsys):
    edges, out = tmp_path / "edges.txt", tmp_path / "out"
    edges.write_text("".join(f"{u} {v}\n" for u in range(8) for v in range(u)))
    run = ["run", str(edges), "-o", str(out), "--graph-id=../名", "--algorithm=greedy"]
    assert main(run) == 0
    assert main(["report", str(out)]) == 0
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "cover of ../名" in page
    assert "of 28 edges are shown" in page
    assert main(["verify", str(edges), str(out)]) == 0

    full = tmp_path / "pages" / "full.html"
    assert main(["report", str(out), "--input", str(edges), "--output", str(full)]) == 0
    assert "edges are shown" not in full.read_text(encoding="utf-8")

    capsys.readouterr()
    assert main(["report", str(out), "--graph", "\x1b[2J"]) == 2
    assert capsys.readouterr().err == "ocvc: the result has no graph '\\x1b[2J'\n"
    assert (out / "report.html").read_text(encoding="utf-8") == page


def test_only_an_earlier_report_is_replaced_unasked(tmp_path, capsys):
    edges, out = tmp_path / "edges.txt", tmp_path / "out"
    edges.write_text("1 2\n")
    assert main(["run", str(edges), "-o", str(out)]) == 0
    assert [main(["report", str(out)]) for _ in range(2)] == [0, 0]
    assert main(["report", str(out), "-o", str(tmp_path)]) == 2
    assert "is not a file" in capsys.readouterr().err
    assert main(["report", str(out), "-o", str(edges)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert edges.read_text() == "1 2\n"
    assert main(["report", str(out), "-o", str(edges), "--overwrite"]) == 0
    assert edges.read_bytes() == (out / "report.html").read_bytes()


def test_overwrite_spares_the_result_and_the_input(tmp_path, capsys):
    edges, out = tmp_path / "edges.txt", tmp_path / "out"
    edges.write_text("1 2\n")
    assert main(["run", str(edges), "-o", str(out)]) == 0
    before = snapshot(tmp_path)
    for target in out / "cover/../manifest.json", *(out / "cover").iterdir(), edges:
        assert main(["report", str(out), "--input", str(edges), f"-o{target}", "--overwrite"]) == 2
        assert "choose another name" in capsys.readouterr().err
    assert snapshot(tmp_path) == before
