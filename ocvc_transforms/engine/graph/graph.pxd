cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Ints
from ocvc_transforms.algorithms.kernel cimport Kernel
from ocvc_transforms.engine.events.batch cimport EventBatch
from ocvc_transforms.engine.graph.lineup cimport Lineup
from ocvc_transforms.engine.graph.recorder cimport Recorder
cimport ocvc_transforms.engine.graph.reorder as reorder
from ocvc_transforms.engine.graph.undecided cimport UndecidedEdges
from ocvc_transforms.engine.graph.vertices cimport Vertices

cdef int _ARRIVAL, _DEPARTURE, _CLOSE, _EDGE, _REFUSED, _NO_SIDE, _LEFT, _RIGHT
cdef int64_t _MISSING
cdef double _INFINITY, _NAN

@cython.final
cdef class Graph(Vertices):
    cdef public int64_t applied                # Events so far, which is the next one's position.
    cdef public int64_t vertices, departures, edges
    cdef public int64_t dropped_edges          # Pending ones whose present end departed.
    cdef public int64_t early_departures, early_dropped_edges  # See ``expire_early``.
    cdef public bint bipartite, closed
    cdef int64_t max_bytes                     # For the rows and ids when stored.
    cdef bint one_sided, needs_time
    cdef UndecidedEdges _undecided             # None unless the rule decides in rounds.
    cdef Lineup _lineup
    cdef list _refusals

    # About the event that is being applied:
    cdef Py_ssize_t _event                     # Its index in the batch.
    cdef int32_t _own                          # Its vertex.
    cdef double _other_weight                  # That of its new neighbours.
    cdef Ints _ends                            # The vertices that it lists, or that it expires.
    cdef Ints _neighbors                       # Those of the vertex that is entering.
    cdef Ints _raised                          # Whose potentials it has raised so far.

    cdef void clear(self, double threshold, double rank_key)
    @cython.locals(i=Py_ssize_t, prefetched=int64_t)
    cdef list apply(self, EventBatch batch, Recorder recorder)
    cdef why_not_take(self, EventBatch batch, Py_ssize_t i)
    cdef void expire_early(self, int64_t time, Recorder recorder)
    @cython.locals(slot=Py_ssize_t)
    cdef void record_potentials(self, Py_ssize_t start, Py_ssize_t stop, Recorder recorder)
    cdef double rounding_threshold(self) noexcept
    cdef _arrive(self, EventBatch batch, Py_ssize_t i, Recorder recorder)
    @cython.locals(slot=int32_t, side=int, other_side=int, is_new=bint, is_whole=bint, j=Py_ssize_t)
    cdef _connect(self, EventBatch batch, Py_ssize_t i, Recorder recorder)
    cdef _depart(self, EventBatch batch, Py_ssize_t i, Recorder recorder)
    cdef void _remove(self, int32_t slot, Recorder recorder)
    cdef void _expire(self, int64_t time, int64_t timestamp, Recorder recorder)
    @cython.locals(byte=int64_t, name=int64_t)
    cdef void _note_named(self, EventBatch batch, Py_ssize_t i)
    cdef void _end_round(self, Recorder recorder)
    cdef _why_not_arrive(self, EventBatch batch, Py_ssize_t i)
    @cython.locals(names=int64_t, text_bytes=int64_t, row_bytes=int64_t)
    cdef bint _has_room(self, EventBatch batch, Py_ssize_t i) noexcept
    cdef bint _lists_a_newcomer(self, EventBatch batch, Py_ssize_t i)
    cdef int _settle_side(self, int side) noexcept
    cdef void _line_up_pending(self, int32_t slot)
    @cython.locals(byte=int64_t, name=int64_t, has_loop=bint)
    cdef void _line_up_listed(self, EventBatch batch, Py_ssize_t i, int32_t slot)
    cdef void _enter(self, int32_t slot, double weight, int side, Recorder recorder)
    cdef void _enter_with_edge(self, int32_t slot, int side, int32_t neighbor, Recorder recorder)
    cdef void _add_late_edge(self, int32_t slot, int32_t other, Recorder recorder)
    cdef void _add_undecided(self, int32_t slot, int32_t other)
    cdef bint _check_edge(self, int32_t slot, double weight, int side, int32_t other)
    cdef void _refuse_edge(self, reason, int32_t slot, int32_t other)
    cdef void _record_step(self, int32_t slot, Recorder recorder)
    cdef void _mark_changed(self)
    cdef void _note_raised(self, int32_t newcomer)
    @cython.locals(lowest=double, level=double)
    cdef void _record_joint_decision(self, int32_t slot, Recorder recorder)
