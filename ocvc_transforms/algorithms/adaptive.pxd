cimport cython
from libc cimport math

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.algorithms.rule cimport Floats, Ints, Ledger, int32_t
from ocvc_transforms.algorithms.adaptive_advice cimport Advice
from ocvc_transforms.algorithms.balanced cimport Price
from ocvc_transforms.algorithms.greedy_allocation cimport GreedyAllocation
from ocvc_transforms.algorithms.water cimport Basin

cdef double INFINITY, E_LESS_ONE
cdef Py_ssize_t SURPLUS, MATCHED

cdef class AdaptiveCover(GreedyAllocation):
    cdef Advice advice
    cdef Price price
    cdef Basin basin  # The search for the safe level.
    cdef Floats load  # Each vertex's, in the matching that is never written.
    cdef Floats amounts, safe_amounts  # The advised plan and the safe one, for each neighbour.
    cdef Ints other_end  # A late edge's, as a list of one neighbour.
    cdef bint one_sided
    cdef double best_beta  # Of the best allocation of its kind, which the guard uses.

    cdef void enter(self, Ledger ledger, int32_t vertex)
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    cdef void depart(self, Ledger ledger, int32_t vertex)
    cdef double lower_bound(self, Ledger ledger) noexcept

    cdef double _safe_level(self, Ledger ledger, int32_t vertex, Ints neighbors) except? -1
    @cython.locals(theirs=double, room=double)
    cdef double _plan(
        self, Ledger ledger, int32_t vertex, Ints neighbors, double level, Floats planned
    ) except? -1
    @cython.locals(total=double, cost=double)
    cdef double _surplus_after(
        self, Ledger ledger, int32_t vertex, Ints neighbors, double level, Floats planned
    ) noexcept
    @cython.locals(total=double)
    cdef void _commit(self, int32_t vertex, Ints neighbors, double surplus) noexcept
    cdef double _within_reserves(
        self, Ledger ledger, int32_t vertex, int32_t neighbor, double wanted
    ) noexcept
    cdef bint _meets_infinity(self, Ledger ledger, int32_t vertex, Ints neighbors) noexcept
    cdef void _fill(self, Ledger ledger, int32_t vertex) noexcept
    cdef inline double _cost(self, Ledger ledger, int32_t vertex, double level, double amount) noexcept
    cdef inline double _reserve(self, Ledger ledger, int32_t vertex, double level, double amount) noexcept
    @cython.locals(allowance=double)
    cdef inline double _slack(self, Ledger ledger, int32_t vertex, double level) noexcept
