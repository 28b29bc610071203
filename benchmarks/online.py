"""``OnlineGraph.arrive`` against NetworkX's ``add_edges_from``, a call for each arrival."""

import networkx as nx

import ocvc_transforms as ocvc


def calls(arrivals):
    """Two functions to time, ours first. The ids are made beforehand."""
    rows = [
        (row["vertex_id"], row["neighbors"])
        for table in ocvc.random_events(arrivals)
        for row in table.select(["vertex_id", "neighbors"]).to_pylist()
    ]
    edges = [[(vertex, neighbor) for neighbor in neighbors] for vertex, neighbors in rows]

    def decide():
        graph = ocvc.OnlineGraph(seed=1)
        for vertex, neighbors in rows:
            graph.arrive(vertex, neighbors)

    def store():
        graph = nx.Graph()
        for some in edges:
            graph.add_edges_from(some)

    return decide, store
