from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Floats, Ints, Octets
from ocvc_transforms.algorithms.water cimport Basin

cdef class Ledger:
    cdef readonly Floats weight, potential, load, residual, amounts
    cdef readonly Octets side, covered
    cdef readonly double cover_cost, integral_cover_cost, matching_value, charged, surplus
    cdef readonly double threshold, level, shortfall, due
    cdef readonly int64_t late_edges
    cdef readonly Ints raised, joined, matched, changed
    cdef Basin basin
    cdef bint is_covered(self, int32_t vertex, int32_t neighbor) noexcept
    cdef int lift(self, int32_t neighbor) except -1
    cdef int join(self, int32_t vertex) except -1
    cdef int match(self, int32_t vertex, int32_t neighbor, double amount) except -1
    cdef int touch(self, int32_t vertex) except -1

cdef int push(Ints column, int32_t vertex) except -1
