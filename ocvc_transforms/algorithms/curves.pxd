cimport cython
from libc cimport math

from ocvc_transforms.native.columns cimport Floats

cdef int NODES

cdef class Curve:
    cpdef double value(self, double y) noexcept
    cpdef double integral(self, double y) noexcept
    cdef double descend(self, double y, double value, double width, double base) noexcept

cdef class FamilyCurve(Curve):
    cdef double offset, power, at_one  # c, p and f(1).
    cdef Floats series  # Eight of Taylor's coefficients for each node.
    cdef double _exact(self, double y) noexcept
    cdef void _append_series(self, double y)
    @cython.locals(node=Py_ssize_t, i=Py_ssize_t)
    cpdef double value(self, double y) noexcept
    cpdef double integral(self, double y) noexcept
    cdef double descend(self, double y, double value, double width, double base) noexcept

cdef class SampledCurve(Curve):
    cdef readonly Floats samples  # f at the ends of equal cells.
    cdef Floats least_slopes, integrals
    cdef Py_ssize_t cells
    @cython.locals(cell=Py_ssize_t)
    cdef Py_ssize_t _cell(self, double y) noexcept
    cdef double _slope(self, Py_ssize_t cell) noexcept
    cdef double _area(self, Py_ssize_t cell, double span) noexcept
    cpdef double value(self, double y) noexcept
    cpdef double integral(self, double y) noexcept
    cdef double descend(self, double y, double value, double width, double base) noexcept
