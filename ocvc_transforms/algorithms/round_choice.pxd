cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Floats, Ints, Octets
from ocvc_transforms.native.heap cimport Heap
from ocvc_transforms.algorithms.round_graph cimport RoundGraph

@cython.final
cdef class Choice:
    cdef RoundGraph graph
    cdef Floats price  # What choosing each vertex is taken to cost.
    cdef Octets covered  # Whether each vertex joined the cover in an earlier round.
    cdef Ints _leaves  # Vertices whose open edges have fallen to one.
    cdef Heap _heap
    cdef Ints _queued_degree  # Each vertex's open edges when it entered the heap.
    cdef Floats _number  # One float, whose bits are read as an integer.

    cdef void run(self)
    cdef void _take_by_price(self)
    cdef void _queue(self, int32_t vertex)
    cdef void _take_beside_leaves(self) noexcept
    @cython.locals(arc=int64_t)
    cdef void _take(self, int32_t vertex) noexcept
    cdef inline void _note_if_leaf(self, int32_t vertex) noexcept
    cdef void _drop_needless(self)
    @cython.locals(arc=int64_t)
    cdef bint _is_needless(self, int32_t vertex) noexcept
    cdef inline int64_t _key(self, double price) noexcept
