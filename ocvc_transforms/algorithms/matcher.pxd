from libc.stdint cimport int32_t

from ocvc_transforms.native.columns cimport Floats, Ints

cdef class Matcher:
    cdef Floats weight, load, amounts
    cdef double plan(self, int32_t vertex, Ints neighbors, double level, double surplus) except? -1
    cdef double release(self, int32_t vertex) noexcept
