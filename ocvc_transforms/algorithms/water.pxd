cimport cython

from ocvc_transforms.native.columns cimport Floats
from ocvc_transforms.algorithms.curves cimport Curve

cdef double IMMOVABLE, EPSILON, TINY, CLOSE, NEAR

@cython.final
cdef class Basin:
    cdef Curve curve
    cdef Floats floors
    cdef Py_ssize_t count
    cdef double ceiling, level, water, budget, spill_width
    cdef void clear(self, Py_ssize_t room)
    cdef void add(self, double floor, double width) noexcept
    @cython.locals(wet=double, width=double, base=double, water=double)
    cdef double fill(self) noexcept
    cdef double spill(self, double floor, double width) noexcept
    cdef void _round_up(self) noexcept
