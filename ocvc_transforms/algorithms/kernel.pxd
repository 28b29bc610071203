cimport cython
from ocvc_transforms.algorithms.rule cimport Cover, Ints, Ledger, Rule, int32_t

cdef int _NO_SIDE

@cython.final
cdef class Kernel(Ledger):
    cdef bint greedy
    cdef Cover cover
    cdef Rule matching, with_sides, without_sides
    cpdef void arrive(self, int32_t vertex, double weight, int side, Ints neighbors)
    cpdef void depart(self, int32_t vertex)
    cpdef double lower_bound(self)
    cpdef double guarantee(self)
    cpdef void resize(self, Py_ssize_t slots)
