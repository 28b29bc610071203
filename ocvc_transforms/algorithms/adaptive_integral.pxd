cimport cython

from ocvc_transforms.algorithms.rule cimport Floats, Ints, Ledger, Rule, int32_t
from ocvc_transforms.algorithms.adaptive_advice cimport Advice

cdef double CREDIT
cdef Py_ssize_t DEBT

cdef class AdaptiveIntegralCover(Rule):
    cdef Advice advice
    cdef Ints other_end  # A late edge's, as a list of one neighbour.
    @cython.locals(uncovered=Py_ssize_t, their_price=double, their_debt=double, takes_vertex=bint)
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    cdef inline void _charge(self, Ledger ledger, int32_t vertex, int32_t neighbor) noexcept
