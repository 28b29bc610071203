cimport cython
from libc.stdint cimport int32_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Ints

@cython.final
cdef class Buckets:
    cdef readonly int32_t lowest  # No lower key has an entry.
    cdef Ints _first, _last  # For each key, its oldest entry or -1, and its newest.
    cdef Ints _item, _next  # For each entry, its item, and the key's next entry or -1.
    cpdef void clear(self, int32_t keys, Py_ssize_t pushes)
    cpdef void push(self, int32_t key, int32_t item) noexcept
    cpdef int32_t pop(self) noexcept
    cpdef int32_t likely_next(self) noexcept
