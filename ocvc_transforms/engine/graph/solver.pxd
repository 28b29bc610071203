cimport cython
from libc.stdint cimport int64_t

from ocvc_transforms.native.columns cimport Longs
from ocvc_transforms.engine.events.batch cimport EventBatch
from ocvc_transforms.engine.events.batching cimport CheckedTable
from ocvc_transforms.engine.graph.live cimport LiveGraph
from ocvc_transforms.engine.graph.recorder cimport Recorder

cdef int64_t _MOST_PARKED_EVENTS, _MOST_PARKED_BYTES, _NONE

@cython.final
cdef class Solver:
    cdef readonly int64_t events_applied
    cdef readonly object missing_events
    cdef object _options
    cdef bint _reports_status
    cdef Recorder _recorder
    cdef dict _graphs
    cdef EventBatch _parked, _batch
    cdef Longs _next, _first, _last, _events, _bytes

    cdef LiveGraph _engine(self, graph_id)
    cdef void _count(self, LiveGraph live, int sign)
    cdef Py_ssize_t _add_small_graph(self) except -1
    @cython.locals(place=int64_t)
    cdef bint _park(self, CheckedTable checked, Py_ssize_t index, Py_ssize_t graph)
    cdef EventBatch _gather(self, Py_ssize_t graph)
