cimport cython
from libc.stdint cimport uint64_t

from ocvc_transforms.native.columns cimport Longs, Octets
from ocvc_transforms.native.heap cimport Heap
from ocvc_transforms.algorithms.rule cimport Floats, Ints, Ledger, Rule, int32_t

cdef uint64_t STEP, MIX, REMIX, MASK

cdef class Ranking(Rule):
    cdef Longs rank
    cdef Floats key
    cdef Heap heap
    @cython.locals(state=uint64_t)
    cdef void set_rank(self, int32_t vertex, Octets text, Py_ssize_t start, Py_ssize_t size) noexcept
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
