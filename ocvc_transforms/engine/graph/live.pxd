cimport cython
from libc.stdint cimport int64_t

from ocvc_transforms.engine.events.batch cimport EventBatch
from ocvc_transforms.engine.graph.graph cimport Graph
from ocvc_transforms.engine.graph.open_round cimport OpenRound
from ocvc_transforms.engine.graph.recorder cimport Recorder
from ocvc_transforms.engine.graph.reorder cimport ReorderBuffer
cimport ocvc_transforms.engine.graph.reorder as reorder

cdef Py_ssize_t _POTENTIALS_PER_CHUNK
cdef int64_t _MISSING
cdef list _SPARE_RECORDERS

@cython.final
cdef class LiveGraph:
    cdef readonly object graph_id, options
    cdef readonly double threshold
    cdef readonly Graph graph
    cdef readonly ReorderBuffer buffer
    cdef readonly OpenRound round  # None unless the rule decides in rounds.
    cdef public int64_t lag        # How far the last event's time was behind its timestamp.
    cdef public str ended_by
    cdef public list newly_held
    cdef int64_t _max_bytes
    cdef Recorder shared_recorder

    cdef void restart(self, graph_id)
    cpdef apply(self, EventBatch batch)
    cpdef int64_t round_bytes(self)
    cdef double _draw_threshold(self) except? -1
    cdef double _draw_rank_key(self) except? -1
    @cython.locals(recorder=Recorder)
    cdef Recorder _borrow_recorder(self)
    cdef list _return_recorder(self, Recorder recorder)
    cdef void _choose_order(self, EventBatch batch)
    cdef _apply_now(self, EventBatch batch, Recorder recorder)
    @cython.locals(i=Py_ssize_t)
    cdef list _apply_in_rounds(self, OpenRound round, EventBatch batch, Recorder recorder)
    cdef list _decide_round(self, OpenRound round, Recorder recorder)
    @cython.locals(last=Py_ssize_t)
    cdef void _note_lag(self, EventBatch batch)
    cpdef summary(self, cause)
    cdef tuple _costs(self)
    cdef _refuse_after_end(self, EventBatch batch)
    cdef _reject(self, list refusals)
