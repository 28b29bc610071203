# With the types that a rule's own declarations take from here.
from libc.stdint cimport int32_t

from ocvc_transforms.native.columns cimport Floats, Ints
from ocvc_transforms.algorithms.ledger cimport Ledger

cdef class Rule:
    cdef double beta
    cdef readonly list columns
    cdef readonly Floats totals
    cdef void enter(self, Ledger ledger, int32_t vertex)
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    cdef void depart(self, Ledger ledger, int32_t vertex)

cdef class Cover(Rule):
    cdef double late_guarantee
    cdef double lower_bound(self, Ledger ledger) noexcept
    cdef void lift(self, Ledger ledger, int32_t vertex, Ints neighbors)
