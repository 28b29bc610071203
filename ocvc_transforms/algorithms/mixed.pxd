cimport cython

from ocvc_transforms.algorithms.allowance cimport complement
from ocvc_transforms.algorithms.greedy_allocation cimport GreedyAllocation
from ocvc_transforms.algorithms.rule cimport Floats, Ints, Ledger, int32_t

cdef class MixedCover(GreedyAllocation):
    cdef Floats fullness  # Each vertex's share that is matched in M. ``totals`` holds M's value.
    cdef void enter(self, Ledger ledger, int32_t vertex)
    @cython.locals(poured=double)
    cdef void lift(self, Ledger ledger, int32_t vertex, Ints neighbors)
    @cython.locals(room=double)
    cdef void _top_up(self, Ledger ledger, Ints neighbors, double amount)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    cdef double lower_bound(self, Ledger ledger) noexcept
