cimport cython
from libc.stdint cimport int32_t

from ocvc_transforms.native.columns cimport Ints, Octets

cdef Py_ssize_t _WORTH_A_SCAN

@cython.final
cdef class UnsavedRows:
    cdef Octets marked
    cdef Ints rows
    cdef bint tracked
    cdef void mark(self, int32_t row)
    cdef Ints take(self)
    @cython.locals(count=Py_ssize_t, row=Py_ssize_t)
    cdef void _sort(self, Ints rows) noexcept
