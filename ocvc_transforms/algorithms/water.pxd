cimport cython

from ocvc_transforms.native.columns cimport Floats
from ocvc_transforms.algorithms.curves cimport Curve

cdef double IMMOVABLE, EPSILON, TINY, CLOSE, NEAR

@cython.final
cdef class Basin:
    cdef Curve curve
    cdef Floats floors  # Pairs of floor and width,
    cdef Py_ssize_t count  # and how many.
    cdef double ceiling  # The lowest floor that is too wide to lift, or 1.
    cdef double level, water, budget  # The last answer, what reaching it took, and f there.
    cdef double spill_width  # Of the neighbours that share a budget left over by rounding.
    cdef void clear(self, Py_ssize_t room)
    cdef void add(self, double floor, double width) noexcept
    @cython.locals(wet=double, width=double, base=double, water=double)
    cdef double fill(self) noexcept
    cdef double spill(self, double floor, double width) noexcept
    cdef void _round_up(self) noexcept
