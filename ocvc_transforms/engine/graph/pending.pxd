cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Column, Ints
from ocvc_transforms.engine.graph.unsaved cimport UnsavedRows

cdef int32_t _NONE

@cython.final
cdef class PendingEdges:
    cdef Ints first, ends, after, before, free
    cdef UnsavedRows unsaved
    cdef void clear(self) noexcept
    cpdef int64_t count(self) noexcept
    cdef void resize(self, Py_ssize_t slots)
    @cython.locals(half=int32_t)
    cdef int32_t newest(self, int32_t slot) noexcept
    @cython.locals(edge=int32_t)
    cdef void add(self, int32_t slot, int32_t awaited)
    @cython.locals(edge=int32_t)
    cdef int32_t pop(self, int32_t slot)
    cdef void store(self, int32_t edge, int32_t slot, int32_t awaited)
    @cython.locals(edge=int32_t)
    cdef void link_stored(self)
    cdef void _link(self, int32_t half) noexcept
    cdef void _unlink(self, int32_t half) noexcept
