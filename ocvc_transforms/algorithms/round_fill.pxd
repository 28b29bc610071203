cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Floats, Ints
from ocvc_transforms.algorithms.round_graph cimport RoundGraph

cdef double INFINITY

@cython.final
cdef class Fill:
    cdef RoundGraph graph
    cdef Floats weight, room  # For each vertex: its capacity, and what is left of that.
    cdef Ints ones, others  # The ends of each edge that the last run matched,
    cdef Floats amounts  # and how far.
    # A stack of vertices for each degree. An entry is stale once its vertex's degree has fallen.
    cdef Ints _top  # For each degree, its newest entry, or -1.
    cdef Ints _vertex, _below  # For each entry, its vertex and the next entry down.
    cdef int32_t _fewest  # No stack below this degree has an entry.

    cdef void run(self)
    cdef void _stack_all(self)
    cdef inline void _stack(self, int32_t vertex) noexcept
    cdef inline int32_t _next_vertex(self) noexcept
    @cython.locals(arc=int64_t, best=int32_t)
    cdef int32_t _best_neighbor(self, int32_t vertex, double least_room) noexcept
    cdef inline double _free_share(self, int32_t vertex) noexcept
    @cython.locals(arc=int64_t)
    cdef void _use(self, int32_t vertex, double amount) noexcept
