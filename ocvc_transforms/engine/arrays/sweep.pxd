cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Floats, Ints, Longs, Octets
from ocvc_transforms.algorithms.kernel cimport Kernel

cdef Py_ssize_t SHORT_ROW
cdef int NO_SIDE, LEFT

@cython.final
cdef class Sweep:
    cdef Longs starts, awaited_ends, id_starts
    cdef Ints listed, row, neighbors, awaiting
    cdef Floats weights
    cdef Octets sides, id_text
    cdef int32_t vertices
    cdef readonly int64_t edges
    cdef readonly Floats levels, amounts
    cdef readonly Ints matched_newcomers, matched_neighbors

    cpdef void run(self, Kernel kernel, bint check_edges, bint one_sided)
    @cython.locals(i=int64_t)
    cdef void _prefetch(self, Kernel kernel, int32_t vertex) noexcept
    @cython.locals(vertex=int32_t, i=int64_t)
    cdef void _transpose_forward_edges(self)
    @cython.locals(at=int64_t, count=Py_ssize_t, i=Py_ssize_t, last=int32_t)
    cdef void _gather(self, int32_t vertex)
    @cython.locals(i=int64_t, count=Py_ssize_t, place=Py_ssize_t)
    cdef void _sort_backward_edges(self, int32_t vertex)
    cdef void _check_edges(self, int32_t vertex, bint one_sided)
