import fastavro
import pyarrow as pa
import pytest

from ocvc_transforms.analysis.hardness.generators import (
    alternation_events,
    random_events,
    triangular_events,
)
from ocvc_transforms.cli.main import main

FIELDS = ["graph_id", "vertex_id", "sequence", "neighbors", "side"]


@pytest.mark.parametrize(
    ("flags", "tables"),
    [
        ("random 40", random_events(40)),
        (
            "random 40 --graphs 2 --neighbors 3 --skew 1 --sides two-sided --weighted --lifetime 9",
            random_events(
                40, graphs=2, neighbors=3, skew=1, sides="two-sided", weighted=True, lifetime=9
            ),
        ),
        (
            "alternation 3 4 5 --density .5 --seed 4",
            alternation_events([3, 4, 5], density=0.5, seed=4),
        ),
        ("triangular 4 --alternations 2", triangular_events(4, alternations=2)),
    ],
)
def test_the_file_holds_what_the_function_yields(tmp_path, flags, tables):
    assert main(["generate", *flags.split(), "-o", str(tmp_path / "events.avro")]) == 0
    with (tmp_path / "events.avro").open("rb") as file:
        written = [{name: record[name] for name in FIELDS} for record in fastavro.reader(file)]
    assert written == pa.concat_tables(tables).select(FIELDS).to_pylist()


def test_a_file_is_replaced_only_when_asked(tmp_path, capsys):
    path = tmp_path / "events.avro"
    path.write_text("precious")
    call = ["generate", "random", "5", "-o", str(path)]
    assert main(call) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*call, "--overwrite", "--graphs=0"]) == 2
    assert "ocvc: --graphs must be at least 1" in capsys.readouterr().err
    assert path.read_text() == "precious"
    assert main([*call, "--overwrite"]) == 0
    assert path.read_bytes().startswith(b"Obj")


def test_avro_is_not_written_under_another_formats_name(tmp_path, capsys):
    assert main(["generate", "random", "5", "-o", str(tmp_path / "events.jsonl")]) == 2
    assert "name the file .avro" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
