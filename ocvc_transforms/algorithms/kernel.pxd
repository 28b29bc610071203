cimport cython
from ocvc_transforms.native.columns cimport Column, Octets
from ocvc_transforms.algorithms.ranking cimport Ranking
from ocvc_transforms.algorithms.rule cimport Cover, Floats, Ints, Ledger, Rule, int32_t

cdef int _NO_SIDE

@cython.final
cdef class Kernel(Ledger):
    cdef readonly bint greedy, ranked
    cdef readonly str late_edge_obstacle
    cdef readonly Cover cover
    cdef readonly Rule matching, with_sides, without_sides
    cdef Ranking ranking
    cdef list rule_columns, rule_totals
    cpdef void arrive(self, int32_t vertex, double weight, int side, Ints neighbors)
    cpdef void connect(self, int32_t vertex, int32_t neighbor)
    cpdef void depart(self, int32_t vertex)
    cpdef void set_rank(self, int32_t vertex, Octets text, Py_ssize_t start, Py_ssize_t size)
    cpdef double lower_bound(self)
    cpdef double guarantee(self)
    @cython.locals(column=Column)
    cpdef void resize(self, Py_ssize_t slots)
    @cython.locals(own=Floats)
    cpdef void reset(self, double threshold, double rank_key=*)
    @cython.locals(own=Floats)
    cpdef tuple totals(self)
    @cython.locals(own=Floats)
    cpdef void restore_totals(self, totals)
    cdef inline void _start_report(self, double level) noexcept
