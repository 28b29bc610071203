from ocvc_transforms.algorithms.allowance cimport Allowance
from ocvc_transforms.algorithms.rule cimport Ints, Ledger, Rule, int32_t

cdef class PrimalDual(Rule):
    cdef Allowance allowance
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    cdef inline double _slack(self, Ledger ledger, int32_t vertex) noexcept
