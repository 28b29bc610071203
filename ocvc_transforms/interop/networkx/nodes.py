"""The attributes of a NetworkX graph's nodes."""

from operator import itemgetter
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import networkx as nx


def attribute_values(graph: "nx.Graph[Any]", nodes: list[Any], name: str | None) -> dict[Any, Any]:
    """Each node's value, or nothing if none has one."""
    # GraphML and GEXF state an attribute's default once.
    defaults = graph.graph.get("node_default")
    default = defaults.get(name) if isinstance(defaults, dict) else None
    nonempty = filter(None, map(itemgetter(1), graph.nodes.data()))
    if not name or (default is None and not any(name in own for own in nonempty)):
        return {}
    attributes = dict(graph.nodes.data())
    found = {node: attributes[node].get(name, default) for node in nodes}
    return found if any(value is not None for value in found.values()) else {}
