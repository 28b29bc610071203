"""Matrices as pandas, R, NumPy and spreadsheets save them."""

import io

import numpy as np
import pandas as pd
import pytest

from ocvc_transforms.errors import InputError


def edges(reading):
    return {frozenset((e.vertex_id, other)) for e in reading.events for other in e.neighbors}


def saved(array, **options):
    file = io.StringIO()
    np.savetxt(file, array, **options)
    return file.getvalue()


def as_r(frame, mark, corner):
    def quoted(labels):
        return [f'"{label}"' for label in labels]

    rows = [[*quoted([label]), *map(str, row)] for label, row in frame.iterrows()]
    return "".join(mark.join(row) + "\n" for row in [quoted([*corner, *frame.columns]), *rows])


LABELLED = {
    "pandas": lambda frame: frame.to_csv(),
    "named corner": lambda frame: frame.rename_axis("name").to_csv(sep="\t"),
    "floats": lambda frame: frame.astype(float).to_csv(sep=";", decimal=","),
    "write.csv": lambda frame: as_r(frame, ",", [""]),
    "write.table": lambda frame: as_r(frame, " ", []),
    "blanks": lambda frame: "Who meets whom,,\n" + frame.replace(0, None).to_csv(),
    "marks": lambda frame: frame.map(lambda cell: "x" * bool(cell)).to_csv(),
    "booleans": lambda frame: (frame > 0).to_csv(),
}


def matrix(rows, columns, largest, seed=0):
    random = np.random.default_rng(seed)
    cells = random.integers(1, largest + 1, (rows, columns)) * (
        random.random((rows, columns)) < 0.4
    )
    return np.triu(cells, 1) + np.triu(cells, 1).T if rows == columns else cells


@pytest.mark.parametrize("save", LABELLED)
@pytest.mark.parametrize("largest", [1, 9])
@pytest.mark.parametrize("shape", [(6, 6), (5, 7), (9, 4)])
def test_labelled_matrices(read, save, shape, largest):
    cells = matrix(*shape, largest)
    rows = [f"s{n}" for n in range(shape[0])]
    columns = rows if shape[0] == shape[1] else [f"u{n}" for n in range(shape[1])]
    reading = read(LABELLED[save](pd.DataFrame(cells, rows, columns)), "g.csv")
    assert edges(reading) == {frozenset((rows[i], columns[j])) for i, j in np.argwhere(cells)}
    sides = dict.fromkeys(rows, "LEFT") | dict.fromkeys(columns, "RIGHT")
    assert reading.values("side") == (dict.fromkeys(rows) if rows is columns else sides)


@pytest.mark.parametrize("save", ["named corner", "write.table"])
def test_rows_longer_than_a_first_look_takes(read, save):
    cells = matrix(3, 5000, 1)
    frame = pd.DataFrame(cells, list("abc")).add_prefix("paper ")
    assert len(edges(read(LABELLED[save](frame)))) == cells.sum()


@pytest.mark.parametrize(
    ("save", "first"),
    [
        (saved, 1),
        (lambda cells: saved(cells, fmt="%d", delimiter=","), 1),
        (lambda cells: pd.DataFrame(cells).to_csv(), 0),
        (lambda cells: pd.DataFrame(cells).to_csv(index=False), 0),
        (
            lambda cells: as_r(
                pd.DataFrame(cells).rename(lambda n: n + 1).rename(columns=lambda n: f"V{n + 1}"),
                ",",
                [""],
            ),
            1,
        ),
    ],
)
@pytest.mark.parametrize(("size", "largest"), [(6, 1), (7, 9), (510, 1)])
def test_numbered_adjacency_matrices(read, save, first, size, largest):
    cells = matrix(size, size, largest)
    cells[20:, 20:] = 0
    reading = read(save(cells))
    assert edges(reading) == {frozenset(map(str, pair + first)) for pair in np.argwhere(cells)}
    assert len(reading.events) == size


@pytest.mark.parametrize(
    ("content", "arrivals"),
    [
        (",a,b\na,0,1\nb,1,0\n", "a b<a"),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", "a b<a c<b"),
        ("a,0,1,0\nb,1,0,1\nc,0,1,0\n", "a b<a c<b"),
        (",c,a,b\na,0,0,1\nb,1,1,0\nc,0,0,1\n", "a b<a c<b"),
        (",a,b,c\na,-,,\nb,3,-,\nc,NA,2,-\n", "a b<a c<b"),
        ('"","Ann.Lee","X2"\n"Ann Lee",0,1\n"2",1,0\n', "Ann Lee 2<Ann Lee"),
        ("0,1,0,0,\n1,0,1,0,\n0,1,0,0,\n0,0,0,0,\n", "1 2<1 3<2 4"),
        ("1 0 0 1\n0 1 0 1\n", "L:1 L:2 R:1<L:1 R:2<L:2 R:3 R:4<L:1,L:2"),
        ("user,7,8,9\n1,1,0,0\n2,0,1,1\n", "1 2 7<1 8<2 9<2"),
        ("who,x,y,z,All\na,1,0,1,2\nb,0,1,0,1\nAll,1,1,1,3\n", "a b x<a y<b z<a"),
    ],
)
def test_other_spellings(read, content, arrivals):
    assert read(content).arrivals == arrivals


@pytest.mark.parametrize(
    ("content", "message", "flags", "arrivals"),
    [
        ("0,1,1\n1,0,0\n1,0,0\n", "--input-format matrix", {"format": "matrix"}, "1 2<1 3<1"),
        (",b,c,d\na,1,0,0\nb,0,1,1\n", "--no-bipartite", {"bipartite": False}, "a b<a c<b d<b"),
        (
            "1 1 0 0\n0 0 0 0\n0 0 0 0\n0 0 0 0\n",
            "not symmetric.*--bipartite",
            {"bipartite": False},
            "1 2<1 3 4",
        ),
        (
            "user,7,8,9\n1,5,0,0\n2,0,3,0\n3,0,0,1\n4,0,0,2\n",
            "--input-format matrix",
            {"format": "matrix"},
            "1 2 3 4 7<1 8<2 9<3,4",
        ),
        ("0,1,2,3\n1,2,3,0\n", "edge-index", {"format": "edge-index"}, "0 1<0 2<1 3<0,2"),
        ("0,0,1,2\n3,4,4,5\n", "edge-index", {"format": "edge-index"}, "0 3<0 4<0 1<4 2 5<2"),
        ("0 1 2\n1 2 0\n", "edge-index", {"format": "edge-index"}, "0 1<0 2<0,1"),
        (
            ",0,1,2,3\n0,0,1,2,3\n1,1,2,3,0\n",
            "edge-index",
            {"format": "edge-index"},
            "0 1<0 2<1 3<0,2",
        ),
    ],
)
def test_mixed_evidence_asks(read, content, message, flags, arrivals):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **flags).arrivals == arrivals


@pytest.mark.parametrize(
    "content",
    [
        ",u1,u2,u3,u4\ns1,#REF!,1,0,0\ns2,0,1,1,0\ns3,0,0,0,1\n",
        ",u1,u2,u3,note\ns1,1,1,0,new\ns2,0,1,1,old\ns3,0,0,1,old\n",
        ",A,B,C\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
    ],
)
def test_a_matrix_with_a_slip_is_not_misread(read, content):
    with pytest.raises(InputError, match=r"--input-format matrix|--no-bipartite"):
        read(content)


@pytest.mark.parametrize("count", [16, 5000])
@pytest.mark.parametrize(
    "save",
    [
        saved,
        lambda ends: saved(ends, fmt="%d", delimiter=","),
        lambda ends: "Edges;;\n" + saved(ends, fmt="%.2E", delimiter=";", newline=";\n;;\n"),
        lambda ends: pd.DataFrame(ends).to_csv(),
        lambda ends: pd.DataFrame(ends).to_csv(index=False),
    ],
)
def test_an_array_with_a_column_for_each_edge(read, save, count):
    ends = np.random.default_rng(0).integers(100, size=(2, count))
    assert read(save(ends)).events == read(saved(ends.T, fmt="%d")).events


@pytest.mark.parametrize(
    ("content", "arrivals"),
    [
        ("0 1 5\n1 2 3\n2 0 4\n", "0 1<0 2<0,1"),
        ("1 2 1 1\n2 3 1 1\n", "1 2<1 3<2"),
        ("1 2 3\n2 4 5\n3 5 6\n", "1 2<1 4<2 3 5<3"),
        (",source,target,weight\n0,0,1,1\n1,1,0,1\n", "0 1<0"),
        ("user,item,liked,bought\nann,0,1,0\nbob,1,0,0\n", "ann 0<ann bob 1<bob"),
        ("0,1,0,0\n0,2,0,0\n0,3,0,0\n1,2,0,0\n", "0 1<0 2<0,1 3<0"),
    ],
)
def test_small_lists_of_edges_are_no_matrices(read, content, arrivals):
    assert read(content).arrivals == arrivals


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1\n", "line 4: this row of the matrix has 3 cells"),
        (",a,b\na,0,one\nb,1,0\n", "line 2: 'one' is no cell"),
        (",x,y\na,0,1\na,1,0\n", "'a' is empty or stands twice"),
    ],
)
def test_damaged_matrices(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, format="matrix")
