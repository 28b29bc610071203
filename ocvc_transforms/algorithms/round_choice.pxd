cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.buckets cimport Buckets
from ocvc_transforms.native.columns cimport Floats, Ints, Octets
from ocvc_transforms.native.sorting cimport Sorter
from ocvc_transforms.algorithms.round_graph cimport RoundGraph

cdef int32_t _GRADES

@cython.final
cdef class Choice:
    cdef RoundGraph graph
    cdef Floats price  # What choosing each vertex is taken to cost.
    cdef Octets covered  # Whether each vertex joined the cover in an earlier round.
    cdef Octets chosen  # Whether it is to join in this one.
    cdef Ints _leaves  # Vertices whose open edges have fallen to one.
    cdef Buckets _by_price  # Vertices, by the grade that they had when they were queued.
    cdef Sorter _needless  # Chosen vertices that might be dropped, dearest first.
    cdef Floats _number  # One float, whose bits are read as an integer.

    cdef void clear(self)
    cdef void run(self)
    @cython.locals(cheapest=int32_t, dearest=int32_t, grade=int32_t)
    cdef void _take_by_price(self)
    cdef void _take_beside_leaves(self) noexcept
    @cython.locals(arc=int64_t)
    cdef void _take(self, int32_t vertex) noexcept
    cdef inline void _note_if_leaf(self, int32_t vertex) noexcept
    cdef void _drop_needless(self)
    @cython.locals(arc=int64_t)
    cdef bint _is_needless(self, int32_t vertex) noexcept
    cdef inline int32_t _grade(self, int32_t vertex, int32_t edges) noexcept
