import pytest

from ocvc_transforms.errors import InputError

NOTICE = "<!--\n" + "This notice, unlike a <graphml> file, is long.\n" * 700 + "-->\n"
GEXF = '<gexf><graph><edges><edge source="a" target="b"/></edges></graph></gexf>'


@pytest.mark.parametrize("start", ['<?xml version="1.0"?>\n{}', '{}<?xml version="1.0"?>\n'])
def test_a_notice_of_any_length_may_stand_before_the_root(read, start):
    assert read(start.format(NOTICE) + GEXF, "g.xml").arrivals == "a b<a"


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("dl nr = 2, nc = 2\ndata:\n0 1\n1 1\n", "UCINET"),
        ("DL N=2 FORMAT=EDGELIST1 LABELS EMBEDDED\nDATA:\nann bob\n", "UCINET"),
        ("dl\nformat = nodelist2\nnr=1 nc=2\ndata:\n1 1 2\n", "UCINET"),
        ("nodedef>name VARCHAR\na\nedgedef>node1,node2\na,b\n", "GDF"),
        ("*Node data\nID x\na 1\n*Tie data\nfrom to\na b\n", "VNA"),
        ('(tlp "2.0"\n(nodes 0 1)\n(edge 0 0 1)\n)\n', "TLP"),
    ],
)
def test_other_languages_are_refused_by_name(read, content, name):
    with pytest.raises(InputError, match=f"{name}.*not read"):
        read(content)


@pytest.mark.parametrize(
    ("content", "arrivals"),
    [("DL n=3\nformat = edgelist1\ndata:\n1 2\n2 3\n", "1 2<1 3<2"), ("DL N5\n", "DL N5<DL")],
)
def test_lists_of_edges_that_start_with_dl_are_read(read, content, arrivals):
    assert read(content).arrivals == arrivals
