from ocvc_transforms.algorithms.rule cimport Ints, Ledger, Rule, int32_t

cdef int LEFT
cdef double TINY

cdef class Rounding(Rule):
    cdef Rule local_ratio
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    cdef inline int _round(self, Ledger ledger, int32_t vertex) except -1
