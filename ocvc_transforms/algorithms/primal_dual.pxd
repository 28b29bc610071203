from ocvc_transforms.algorithms.rule cimport Ints, Ledger, Rule, int32_t

cdef class PrimalDual(Rule):
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
