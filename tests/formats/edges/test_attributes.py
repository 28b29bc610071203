"""No file is refused over an attribute, a comment or a version that is not used."""

import pytest

from ocvc_transforms.errors import InputError

NODES = '<node id="a">{}</node><node id="b"/>'
EDGE = '<edge source="a" target="b">{}</edge>'


def gexf(root="", declared="", node="", edge=""):
    body = f"<nodes>{NODES.format(node)}</nodes><edges>{EDGE.format(edge)}</edges>"
    return (
        f'<?xml version="1.0"?>\n<gexf {root}><graph mode="dynamic">{declared}{body}</graph></gexf>'
    )


def graphml(keys="", node="", edge=""):
    return f"<graphml>{keys}<graph>{NODES.format(node)}{EDGE.format(edge)}</graph></graphml>"


def key(kind, name="x"):
    return f'<key id="k" for="node" attr.name="{name}" attr.type="{kind}"/>'


def attribute(kind, title="x"):
    return (
        f'<attributes class="node"><attribute id="0" title="{title}" type="{kind}"/></attributes>'
    )


def attvalues(*values):
    return (
        f"""<attvalues>{"".join(f'<attvalue for="0" value="{v}"/>' for v in values)}</attvalues>"""
    )


def gml(node="", above=""):
    return f'{above}graph [\n node [ id 0 label "a" {node} ]\n node [ id 1 label "b" ]\n' + (
        " edge [ source 0 target 1 ]\n]\n"
    )


@pytest.mark.parametrize(
    "content",
    [
        *(
            gexf(f'xmlns="http://{space}"')
            for space in (
                "www.gexf.net/1.1draft",
                "www.gexf.net/1.3",
                "gexf.net/1.3",
                "gexf.net/1.2",
            )
        ),
        gexf(node='<viz:color hex="#FF0000"/><viz:position x="1,5"/>'),
        gexf(node='<spells><spell start="1.0"/><spell timestamp="2020-01-01"/></spells>'),
        gexf(declared=attribute("liststring"), node=attvalues("[a, b]")),
        gexf(declared=attribute("integer"), node=attvalues("n/a"), edge=attvalues(1)),
        graphml(key("vector_float"), '<data key="k">0.5, 1.5</data>'),
        graphml(
            key("boolean"), '<data key="k"> yes </data><data key="undeclared"/><port name="p"/>'
        ),
        graphml(key("int"), '<data key="k">NA</data>'),
        graphml(
            '<key id="k" for="node" yfiles.type="nodegraphics"/>',
            '<data key="k"><y:ShapeNode><y:NodeLabel>Ash</y:NodeLabel></y:ShapeNode></data>',
        ),
        gml("score Inf low -Inf none NaN small 1e-05 kind protein fill #FF0000"),
        gml('x.y 1 _hidden 2 note "two\nlines ] # [" graphics [ id 7 Line [ point [ x 1 ] ] ]'),
        gml('say "a \\"b\\" c" path "C:\\"', 'Creator "igraph version 0.10.4"\nVersion 1\n'),
        gml("# a comment\n", "My network\n"),
        'Exported ties\nof spring\n*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n',
        '*Network n\n*vertices 2 % all\n1 "a" ic Red\n2 "b"\n*Arcs\n1 2 1 [1-5]\n'
        "*Partition p\n*Vertices 2\n1\n1\n*Vector v\n*Vertices 2\n0.5\n2\n",
    ],
)
def test_what_is_not_used_is_not_read(read, content):
    reading = read(content)
    assert reading.arrivals == "a b<a"
    assert reading.values("weight") == {"a": 1, "b": 1}


@pytest.mark.parametrize(
    ("content", "weight"),
    [
        (graphml(key("float", "weight"), '<data key="k">0x1.8p+1</data>'), 3),
        (graphml(key("double", "cost"), '<data key="k">NaN</data>'), 1),
        (graphml(key("string", "weight"), '<data key="k"> 2.5 </data>'), 2.5),
        (gexf('xmlns="http://gexf.net/1.3"', attribute("double", "Weight"), attvalues(4, 4)), 4),
        (gml("weight Inf"), float("inf")),
        (gml("weight 1e-05"), 1e-5),
    ],
)
def test_weights(read, content, weight):
    assert read(content).values("weight") == {"a": weight, "b": 1}


def test_yeds_groups_open_or_closed(read):
    inner = '<graph><node id="g::a"/><node id="g::b"/><edge source="g::a" target="g::b"/></graph>'
    for kind in "group", "folder":
        group = f'<node id="g" yfiles.foldertype="{kind}">{inner}</node>'
        assert read(f"<graphml><graph>{group}</graph></graphml>").arrivals == "g g::a g::b<g::a"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (graphml(key("vector_float", "weight"), '<data key="k">1, 2</data>'), "--weight-column"),
        (gexf(declared=attribute("double", "weight"), node=attvalues(1, 2)), "--weight-column"),
        (graphml().replace("</graph>", "<hyperedge/></graph>"), "hyperedges"),
        (gml() + gml(), "second graph"),
        (gml().replace("target 1", "target 2"), "names 2"),
        ("*Vertices 2\n*Edges\n1 2\n*Network other\n*Vertices 1\n", "second network"),
    ],
)
def test_what_is_used_must_be_sound(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
