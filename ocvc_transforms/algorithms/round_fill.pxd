cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.buckets cimport Buckets
from ocvc_transforms.native.columns cimport Floats, Ints, Longs
from ocvc_transforms.native.sorting cimport Sorter
from ocvc_transforms.algorithms.round_graph cimport RoundGraph

cdef double INFINITY

@cython.final
cdef class Fill:
    cdef RoundGraph graph
    cdef Floats weight, room  # For each vertex: its capacity, and what is left of that.
    cdef Longs turn  # Of two vertices with as many open edges, the lower is served first.
    cdef Sorter _by_turn
    cdef Ints ones, others  # The ends of each edge that the last run matched,
    cdef Floats amounts  # and how far.
    cdef Buckets _by_degree  # The vertices that have open edges.

    cdef void run(self)
    cdef void _queue_in_turn(self)
    cdef inline void _queue(self, int32_t vertex) noexcept
    @cython.locals(arc=int64_t, best=int32_t)
    cdef int32_t _best_neighbor(self, int32_t vertex, double least_room) noexcept
    cdef inline bint _wins_tie(self, int32_t vertex, int32_t other) noexcept
    cdef inline double _free_share(self, int32_t vertex) noexcept
    @cython.locals(arc=int64_t)
    cdef void _use(self, int32_t vertex, double amount) noexcept
