cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Ints, Longs, Octets
from ocvc_transforms.native.sorting cimport Sorter

@cython.final
cdef class RoundGraph:
    cdef Py_ssize_t size  # How many vertices the round has.
    cdef Py_ssize_t edges, open_edges  # How many distinct edges, and how many are open.
    cdef Ints slot  # Each vertex's row in the ledger.
    cdef Longs start  # Where each vertex's part of the next two columns begins.
    cdef Ints neighbors, open_neighbors
    cdef Ints degree  # Each vertex's number of open edges.
    cdef Octets shut  # Whether each vertex takes no part in this pass, or no further part.
    cdef Ints _number  # For each slot, 1 + its vertex during ``build``, and otherwise 0.
    cdef Sorter _sorter  # After ``build``, each distinct edge's key and its place in the input.
    cdef Longs _first_edge  # Where the keys that begin with each vertex start.

    cdef void build(self, Longs rank, Ints tails, Ints heads)
    @cython.locals(slot=int32_t)
    cdef void _number_vertices(self, Longs rank, Ints tails, Ints heads)
    @cython.locals(tail=int64_t, head=int64_t, kept=Py_ssize_t)
    cdef void _sort_edges(self, Ints tails, Ints heads)
    @cython.locals(low=int64_t, high=int64_t)
    cdef void _list_neighbors(self)
    @cython.locals(key=int64_t, low=int64_t, high=int64_t, middle=int64_t)
    cdef int32_t place_of(self, int64_t one, int64_t other) noexcept
    @cython.locals(end=int64_t, arc=int64_t, ends=int64_t)
    cdef void open(self) noexcept
    cdef void prefetch(self, int32_t vertex) noexcept
    @cython.locals(end=int64_t, arc=int64_t, stop=int64_t)
    cdef int64_t gather(self, int32_t vertex) noexcept
    @cython.locals(arc=int64_t)
    cdef int64_t close(self, int32_t vertex) noexcept

cdef int64_t _edge_key(int64_t tail, int64_t head) noexcept
