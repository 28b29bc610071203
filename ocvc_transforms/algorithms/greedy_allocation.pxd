from ocvc_transforms.algorithms.allowance cimport Allowance
from ocvc_transforms.algorithms.rule cimport Cover, Ints, Ledger, int32_t

cdef double INFINITY

cdef class GreedyAllocation(Cover):
    cdef Allowance allowance
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void lift(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    cdef double lift_ends(self, Ledger ledger, int32_t vertex, int32_t neighbor, double level) except? -1
