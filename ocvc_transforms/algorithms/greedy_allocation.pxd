from ocvc_transforms.algorithms.rule cimport Cover, Ints, Ledger, int32_t

cdef double INFINITY

cdef class GreedyAllocation(Cover):
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void lift(self, Ledger ledger, int32_t vertex, Ints neighbors)
