cimport cython
from libc.stdint cimport int32_t

from ocvc_transforms.native.columns cimport Floats, Ints, Octets
from ocvc_transforms.algorithms.curves cimport Curve
from ocvc_transforms.algorithms.matcher cimport Matcher

cdef double LEAST_ALLOWANCE

cdef class BoostedMatcher(Matcher):
    cdef Floats potential, slacks, fullness
    cdef Octets side
    cdef Ints heap
    cdef Curve curve
    cdef double beta, first_allowance
    cdef bint one_sided

    cdef double plan(self, int32_t vertex, Ints neighbors, double level, double surplus) except? -1
    cdef double release(self, int32_t vertex) noexcept
    cdef inline bint _is_final(self, int32_t vertex) noexcept
    cdef inline double _allowance(self, double potential) noexcept
    cdef inline double _overdraft(self, int32_t vertex) noexcept
    cdef inline void _hand_out(self, Ints neighbors, double total)
    @cython.locals(child=Py_ssize_t)
    cdef inline void _sift_down(self, Py_ssize_t place) noexcept
    cdef inline bint _precedes(self, int32_t one, int32_t other) noexcept
