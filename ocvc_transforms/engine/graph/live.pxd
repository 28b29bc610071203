cimport cython
from libc.stdint cimport int64_t

from ocvc_transforms.engine.events.batch cimport EventBatch
from ocvc_transforms.engine.graph.graph cimport Graph
from ocvc_transforms.engine.graph.recorder cimport Recorder
from ocvc_transforms.engine.graph.reorder cimport ReorderBuffer

cdef Py_ssize_t _POTENTIALS_PER_CHUNK
cdef list _SPARE_RECORDERS

@cython.final
cdef class LiveGraph:
    cdef readonly object graph_id, options
    cdef readonly double threshold
    cdef readonly Graph graph
    cdef readonly ReorderBuffer buffer
    cdef public list newly_held
    cdef int64_t _max_bytes
    cdef Recorder _shared

    cdef void restart(self, graph_id)
    cpdef apply(self, EventBatch batch)
    cdef double _draw_threshold(self) except? -1
    cdef double _draw_rank_key(self) except? -1
    @cython.locals(recorder=Recorder)
    cdef Recorder _borrow_recorder(self)
    cdef list _return_recorder(self, Recorder recorder)
    cdef _summary(self, cause)
    cdef tuple _costs(self)
    cdef _refuse_after_end(self, EventBatch batch)
    cdef _reject(self, list refusals)
