from ocvc_transforms.algorithms.rule cimport Cover, Ints, Ledger, Rule, int32_t

cdef class LocalRatio(Rule):
    cdef bint covers, matches  # Whether it writes its cover, and its charges as the matching.
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    cdef inline bint _charge(self, Ledger ledger, int32_t vertex, int32_t neighbor) except -1

cdef class Greedy(Cover):
    cdef LocalRatio local_ratio
    cdef void lift(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
