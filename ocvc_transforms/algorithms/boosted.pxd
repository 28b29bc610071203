cimport cython
from ocvc_transforms.algorithms.allowance cimport Allowance
from ocvc_transforms.algorithms.rule cimport Floats, Ints, Ledger, Rule, int32_t

cdef int RIGHT

cdef class Boosted(Rule):
    cdef Floats amounts, slacks, fullness  # For each of the newcomer's neighbours.
    cdef Ints heap  # Their places, the least full first.
    cdef Allowance allowance
    cdef bint one_sided
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    cdef void depart(self, Ledger ledger, int32_t vertex)
    cdef inline bint _is_final(self, Ledger ledger, int32_t vertex) noexcept
    cdef inline double _slack(self, Ledger ledger, int32_t vertex) noexcept
    cdef inline double _overdraft(self, Ledger ledger, int32_t vertex) noexcept
    cdef inline void _hand_out(self, Ledger ledger, Ints neighbors, double total)
    @cython.locals(child=Py_ssize_t)
    cdef inline void _sift_down(self, Py_ssize_t place) noexcept
    cdef inline bint _precedes(self, int32_t one, int32_t other) noexcept
