"""Our calls against NetworkX's offline cover, each on a graph that is already built."""

from functools import partial

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

import ocvc_transforms as ocvc
from benchmarks.timing import compare_calls


def compare(vertices, repeats):
    """``solve_arrays`` and NetworkX's."""
    backward = _skewed_graph(vertices, degree=10)
    ours = partial(ocvc.solve_arrays, backward.indptr, backward.indices)
    return _beside_networkx(ours, _as_networkx(backward), repeats)


def compare_networkx(edges, repeats):
    """``solve_networkx(graph).cover`` and NetworkX's."""
    graph = _as_networkx(_skewed_graph(edges // 10, degree=10))
    return _beside_networkx(lambda: ocvc.solve_networkx(graph).cover, graph, repeats)


def _as_networkx(backward):
    graph = nx.empty_graph(backward.shape[0])
    graph.add_edges_from(zip(*(ends.tolist() for ends in backward.nonzero()), strict=True))
    return graph


def _beside_networkx(ours, graph, repeats):
    theirs = partial(nx.approximation.min_weighted_vertex_cover, graph)
    return compare_calls([ours, theirs], repeats)


def _skewed_graph(vertices, degree):
    """Like ``random_events``, each arrival draws earlier vertices and favours the oldest."""
    newcomers = np.repeat(np.arange(1, vertices, dtype=np.int32), degree)
    neighbors = (newcomers * np.random.default_rng(0).random(len(newcomers)) ** 2).astype(np.int32)
    return csr_array((np.ones(len(newcomers), bool), (newcomers, neighbors)), (vertices, vertices))
