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
    cdef object _options, _start
    cdef bint _reports_status, _saves_state
    cdef Recorder _recorder
    cdef dict _graphs
    cdef LiveGraph _shared                      # The small graphs' one engine.
    cdef list _statuses, _saved                 # Rows that wait to fill a chunk.
    cdef int64_t _saved_bytes
    cdef EventBatch _parked                     # The events of all small graphs.
    cdef EventBatch _batch                      # Room for those that are being decided.
    cdef Longs _next                            # By parked event, the next of its graph.
    cdef Longs _first, _last, _events, _bytes   # By small graph, about its parked events.

    cdef LiveGraph _small(self, graph_id)
    @cython.locals(live=LiveGraph)
    cdef LiveGraph _resumed(self, graph_id)
    cdef LiveGraph _engine(self, graph_id)
    cdef void _count(self, LiveGraph live, int sign)
    cdef Py_ssize_t _add_small_graph(self) except -1
    @cython.locals(place=int64_t)
    cdef bint _park(self, CheckedTable checked, Py_ssize_t index, Py_ssize_t graph)
    cdef EventBatch _gather(self, Py_ssize_t graph)
