cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Column, Floats, Ints, Longs, Octets
from ocvc_transforms.algorithms.kernel cimport Kernel
from ocvc_transforms.engine.graph.ids cimport IdTable

@cython.final
cdef class _Names:
    cdef Ints lengths
    cdef Octets text
    cdef void append(self, IdTable ids, int32_t slot)

@cython.final
cdef class _Output:
    cdef _Names vertex_id, neighbors
    cdef Longs position, sequence
    cdef Floats numbers
    cdef Ints tally
    cdef void start_record(self, IdTable ids, int32_t slot, int64_t position, int64_t sequence)
    cdef list columns(self)

@cython.final
cdef class Recorder:
    cdef IdTable ids
    cdef Kernel kernel
    cdef _Output decisions, cover, matching, potentials
    cdef void arrival(self, int32_t slot, int64_t position, int64_t sequence, double threshold)
    cdef void final_potential(self, int32_t slot, int64_t position)
    @cython.locals(output=_Output, column=Column)
    cpdef list chunks(self, str graph_id)
