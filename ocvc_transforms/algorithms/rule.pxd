# With the types that a rule's own declarations take from here.
from libc.stdint cimport int32_t

from ocvc_transforms.native.columns cimport Floats, Ints
from ocvc_transforms.algorithms.ledger cimport Ledger

cdef class Rule:
    cdef double beta  # The guarantee while no edge is late.
    cdef readonly list columns  # What it stores for each vertex,
    cdef readonly Floats totals  # and for the graph, if anything.
    cdef void enter(self, Ledger ledger, int32_t vertex)
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    cdef void depart(self, Ledger ledger, int32_t vertex)

cdef class Cover(Rule):
    cdef double late_guarantee  # The guarantee once an edge is late.
    cdef double lower_bound(self, Ledger ledger) noexcept
    cdef void lift(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef Py_ssize_t decide_round(self, Ledger ledger, Ints tails, Ints heads) except -1
