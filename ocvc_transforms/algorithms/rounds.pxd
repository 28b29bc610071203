cimport cython
from libc cimport math
from libc.stdint cimport int64_t

from ocvc_transforms.algorithms.rule cimport Floats, Ints, Ledger, int32_t
from ocvc_transforms.algorithms.local_ratio cimport Greedy
from ocvc_transforms.algorithms.round_choice cimport Choice
from ocvc_transforms.algorithms.round_fill cimport Fill
from ocvc_transforms.algorithms.round_graph cimport RoundGraph

cdef list _SPARE_ROUNDS
cdef Py_ssize_t _LARGE
cdef int64_t _AHEAD_OF_ANY_COUNT

cdef class Rounds(Greedy):
    cdef Floats count  # Each vertex's edges so far, distinct within each round.
    cdef void enter(self, Ledger ledger, int32_t vertex)
    @cython.locals(work=Round)
    cdef Py_ssize_t decide_round(self, Ledger ledger, Ints tails, Ints heads) except -1

@cython.final
cdef class Round:
    cdef RoundGraph graph
    cdef Fill fill
    cdef Choice choice
    cdef void read(self, Ledger ledger, Floats count, Ints tails, Ints heads)
    cdef void match(self, Ledger ledger)
    cdef void cover(self, Ledger ledger)
    @cython.locals(is_paid_for=bint)
    cdef bint _charge(self, Ledger ledger) except -1
    @cython.locals(arc=int64_t)
    cdef void _choose_around_unpaid(self)
    cdef inline void _pause(self)
