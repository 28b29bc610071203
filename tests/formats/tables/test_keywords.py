import apache_beam as beam
import pytest

from ocvc_transforms import GraphFileOptions, InputError, ReadVertexEvents, read_graph_file
from ocvc_transforms.formats.tables.keywords import in_keywords

UNSURE = "key,Who is,whom,booked,paid\n" + "k{0},a{0},a{1},2024-01-01,2024-01-02\n" * 2


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("pass --header or --no-header", "pass header=True or header=False"),
        (
            "--source-column and --target-column go together",
            "source_column= and target_column= go together",
        ),
        (
            "pass --time-column 3 (or --input-format matrix)",
            "pass time_column='3' (or format='matrix')",
        ),
        ("pass --comments '#' or --comments none", "pass comments='#' or comments='none'"),
        ("add --field vertex_id=NAME", "add fields={'vertex_id': 'NAME'}"),
        ("a--header.csv: see --runner", "a--header.csv: see --runner"),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert in_keywords(flags) == keywords


def test_the_keywords_of_a_question_can_be_pasted(tmp_path):
    (path := tmp_path / "g.csv").write_text(UNSURE.format(1, 2))
    with pytest.raises(InputError, match="source_column=") as question:
        read_graph_file(path)
    keywords = eval(f"dict({str(question.value).rpartition(': pass ')[2]})")
    assert keywords == {"source_column": "key", "target_column": "Who is", "time_column": "booked"}
    assert len(read_graph_file(path, GraphFileOptions(**keywords)).table) == 2

    with (
        pytest.raises(Exception, match="pass source_column='key'"),
        beam.Pipeline("FnApiRunner") as p,
    ):
        _ = p | ReadVertexEvents(path)
