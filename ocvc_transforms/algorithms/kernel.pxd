cimport cython
from libc.stdint cimport int32_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Column, Floats, Ints, Octets
from ocvc_transforms.algorithms.matcher cimport Matcher
from ocvc_transforms.algorithms.water cimport Basin

cdef double INFINITY, TINY

@cython.final
cdef class Kernel:
    cdef readonly Floats weight, potential, load, residual
    cdef readonly Octets side, covered

    cdef readonly double cover_cost, integral_cover_cost, matching_value, threshold
    cdef readonly double charged, surplus

    cdef readonly double level
    cdef readonly Ints raised, joined, matched, changed
    cdef readonly Floats amounts

    cdef bint greedy, matches
    cdef double beta, left_cut, right_cut
    cdef Basin basin
    cdef Matcher matcher

    cpdef void resize(self, Py_ssize_t slots)
    cpdef double lower_bound(self)
    cpdef double guarantee(self)
    cpdef void arrive(self, int32_t vertex, double weight, int side, Ints neighbors)
    cpdef void depart(self, int32_t vertex)
    cdef void prefetch(self, int32_t vertex) noexcept
    cdef void prefetch_rest(self, int32_t vertex) noexcept

    @cython.locals(newcomer_paid=bint, charge=double)
    cdef void _local_ratio(self, int32_t vertex, Ints neighbors, bint covers)
    cdef void _adopt_integral_cover(self, int32_t vertex)
    cdef double _find_level(self, double weight, Ints neighbors)
    @cython.locals(spills=bint)
    cdef void _match_as_paper(self, int32_t vertex, Ints neighbors)
    cdef void _match_as_planned(self, int32_t vertex, Ints neighbors, Matcher matcher)
    @cython.locals(rounds=bint)
    cdef void _lift(self, int32_t vertex, Ints neighbors)
    cdef void _round(self, int32_t vertex)
    cdef void _join(self, int32_t vertex)
    cdef int _match(self, int32_t vertex, int32_t neighbor, double amount) except -1

cdef int push(Ints column, int32_t vertex) except -1
