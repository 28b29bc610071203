from ocvc_transforms.native.heap cimport Heap
from ocvc_transforms.algorithms.rule cimport Ints, Ledger, Rule, int32_t

cdef class Ranking(Rule):
    cdef Heap heap  # An arrival's neighbours that have room, by rank.
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
