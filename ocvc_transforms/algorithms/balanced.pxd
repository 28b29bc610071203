cimport cython
from libc.stdint cimport int32_t

from ocvc_transforms.native.columns cimport Floats, Ints
from ocvc_transforms.algorithms.matcher cimport Matcher
from ocvc_transforms.algorithms.water cimport Basin

cdef Py_ssize_t CELLS

@cython.final
cdef class Price:
    cdef Floats knots
    cdef double start, scale
    @cython.locals(cell=Py_ssize_t)
    cpdef double value(self, double fullness) noexcept
    @cython.locals(cell=Py_ssize_t)
    cpdef double slope(self, double fullness) noexcept

cdef class BalancedMatcher(Matcher):
    cdef Price price
    cdef Basin basin
    cdef bint one_sided
    cdef double height

    cdef double plan(self, int32_t vertex, Ints neighbors, double level, double surplus) except? -1
    @cython.locals(finite=bint)
    cdef inline double _pour(self, Ints neighbors, double most) except? -1
    cdef inline double _their_price(self, Ints neighbors) noexcept

cdef double product(double weight, double price) noexcept
