cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Ints, Longs

@cython.final
cdef class Sorter:
    cdef readonly Longs keys
    cdef readonly Ints items
    cdef Longs _merged_keys  # Where a pass writes.
    cdef Ints _merged_items
    cpdef void clear(self, Py_ssize_t room)
    cdef void add(self, int64_t key, int32_t item) noexcept
    @cython.locals(run=Py_ssize_t, start=Py_ssize_t)
    cpdef void sort(self)
    @cython.locals(left=Py_ssize_t, right=Py_ssize_t, taken=Py_ssize_t, goes_right=Py_ssize_t)
    cdef inline void _merge(self, Py_ssize_t start, Py_ssize_t middle, Py_ssize_t stop) noexcept
