cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from ocvc_transforms.native.columns cimport Ints, Longs, Octets
from ocvc_transforms.algorithms.kernel cimport Kernel
from ocvc_transforms.engine.graph.ids cimport IdTable
from ocvc_transforms.engine.graph.recorder cimport Recorder

cdef uint8_t _OUTSIDE, _INSIDE, _JUST_JOINED

@cython.final
cdef class UndecidedEdges:
    cdef Ints _tails, _heads              # By edge, its ends as the event had them.
    cdef Ints _vertex                     # By event, its own vertex,
    cdef Longs _sequence, _edges_so_far   # its sequence, and where its edges end.
    cdef int64_t _last_position, _last_time, _last_timestamp
    cdef Octets _standing                 # By slot, whether the vertex is in the round.
    cdef Ints _raised                     # Room for one decision's list.

    cdef void add_edge(self, int32_t tail, int32_t head)
    cdef void end_event(self, int32_t slot, int64_t time, Recorder recorder)
    cdef bint involves(self, int32_t slot) noexcept
    @cython.locals(i=Py_ssize_t, edge=Py_ssize_t, first_position=int64_t, level=double)
    cdef bint decide(self, IdTable ids, Kernel kernel, Recorder recorder)
    cdef void _involve(self, int32_t slot)
    cdef void _note_if_joined(self, int32_t slot)
