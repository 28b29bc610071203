cimport cython
from libc.stdint cimport uint64_t

from ocvc_transforms.native.columns cimport Column, Octets
from ocvc_transforms.algorithms.rule cimport Cover, Floats, Ints, Ledger, Rule, int32_t

cdef int _NO_SIDE
cdef uint64_t _STEP, _MIX, _REMIX, _MASK

@cython.final
cdef class Kernel(Ledger):
    cdef readonly bint greedy  # Whether the cover is integral of itself, so that nothing is rounded.
    cdef readonly bint ranked, whole_weights, in_rounds  # What its rules need.
    cdef readonly str late_edge_obstacle  # The option that forbids late edges, or None.
    cdef readonly Cover cover
    cdef readonly Rule matching
    cdef readonly Rule with_sides, without_sides  # The integral cover, for each kind of graph.
    cdef Floats rank_key  # One number from 0 to 1, or None if ranks are not random.
    cdef list rule_columns, rule_totals  # What is stored beyond the ledger's own.
    cpdef void arrive(self, int32_t vertex, double weight, int side, Ints neighbors)
    cpdef void connect(self, int32_t vertex, int32_t neighbor)
    cpdef Py_ssize_t decide_round(self, Ints tails, Ints heads) except -1
    cpdef void depart(self, int32_t vertex)
    @cython.locals(state=uint64_t)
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
