cimport cython
from ocvc_transforms.algorithms.curves cimport Curve

cdef double LEAST_ALLOWANCE, BELOW_ONE
cdef int CELLS

@cython.final
cdef class Allowance:
    cdef Curve curve
    cdef double beta, first_rate  # The second is the rate at 0.
    cdef readonly double first  # A(0).
    cdef readonly double late_guarantee
    cpdef double at(self, double y) noexcept
    cpdef double growth(self, double y) noexcept
    cpdef double slope(self, double y) noexcept
    cpdef double meet(
        self, double weight, double potential, double used,
        double other_weight, double other_potential, double other_used,
    ) noexcept
    cdef double _rise(
        self, double potential, double used, double light_potential, double light_used, double share
    ) noexcept
    cdef double _rate(self, double y) noexcept
    cdef double _mean_slope(self, double y) noexcept
    cdef double _arrival_growth(self) noexcept

cpdef double complement(double y) noexcept
