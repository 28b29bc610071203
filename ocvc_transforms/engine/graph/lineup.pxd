cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Ints
from ocvc_transforms.native.heap cimport Heap
from ocvc_transforms.engine.graph.ids cimport IdTable

@cython.final
cdef class Lineup:
    cdef IdTable _ids
    cdef Heap _heap
    cdef int add(self, int64_t position, int32_t slot) except -1
    @cython.locals(position=int64_t, start=Py_ssize_t, count=Py_ssize_t)
    cdef void take(self, Ints slots)
    @cython.locals(i=Py_ssize_t)
    cdef void _sort_by_id(self, Ints slots, Py_ssize_t start, Py_ssize_t stop)
