cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Ints, Longs

@cython.final
cdef class Heap:
    cdef Longs keys
    cdef Ints items
    cpdef void push(self, int64_t key, int32_t item)
    @cython.locals(hole=Py_ssize_t, child=Py_ssize_t, size=Py_ssize_t)
    cpdef int32_t pop(self) noexcept
    @cython.locals(parent=Py_ssize_t)
    cdef void _rise(self, Py_ssize_t hole, int64_t key, int32_t item) noexcept

cdef bint _before(int64_t key, int32_t item, int64_t other_key, int32_t other_item) noexcept
