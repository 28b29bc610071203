cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Column, Ints, Longs, Octets
from ocvc_transforms.algorithms.kernel cimport Kernel
from ocvc_transforms.engine.events.batch cimport EventBatch
from ocvc_transforms.engine.graph.unsaved cimport UnsavedRows
from ocvc_transforms.native.heap cimport Heap
from ocvc_transforms.engine.graph.ids cimport IdTable
from ocvc_transforms.engine.graph.pending cimport PendingEdges
from ocvc_transforms.engine.graph.recorder cimport Recorder

cdef int _ARRIVAL, _DEPARTURE, _CLOSE, _NO_SIDE, _LEFT
cdef int64_t _ABSENT, _FITS_IN_CACHE, _MOST_PREFETCHED
cdef double _INFINITY, _NAN

@cython.final
cdef class Graph:
    cdef readonly Kernel kernel
    cdef readonly IdTable ids
    cdef readonly Longs position
    cdef readonly PendingEdges pending
    cdef UnsavedRows unsaved
    cdef public int64_t vertices, departures, edges, dropped_edges
    cdef public bint bipartite, closed
    cdef bint one_sided, rounds
    cdef Heap _by_position
    cdef Ints _neighbors

    @cython.locals(i=Py_ssize_t)
    cpdef list apply(self, EventBatch batch, Recorder recorder)
    @cython.locals(slot=Py_ssize_t)
    cpdef void record_potentials(self, Py_ssize_t start, Py_ssize_t stop, Recorder recorder)
    cpdef double rounding_threshold(self) noexcept
    cdef void resize(self, Py_ssize_t slots)
    cdef list stored_columns(self)
    cdef list _lasting_columns(self)
    @cython.locals(total=int64_t, column=Column)
    cpdef int64_t memory_bytes(self)
    @cython.locals(slot=int64_t, last=int64_t)
    cdef void _prefetch(self, EventBatch batch, Py_ssize_t i)
    @cython.locals(side=int, bipartite=bint, position=int64_t)
    cdef void _arrive(self, EventBatch batch, Py_ssize_t i, Recorder recorder, list refusals)
    @cython.locals(byte=int64_t, name=int64_t, has_loop=bint)
    cdef void _collect_edges(self, EventBatch batch, Py_ssize_t i, int32_t slot, list refusals)
    @cython.locals(previous=int32_t)
    cdef void _accept_edges(self, Py_ssize_t i, double weight, int side, list refusals)
    cdef void _depart(self, EventBatch batch, Py_ssize_t i, Recorder recorder, list refusals)
    cdef int32_t _slot(self, Octets text, int64_t start, int32_t size)
    cdef int32_t _live_slot(self, Octets text, int64_t start, int32_t size) noexcept
    cdef void _free(self, int32_t slot)
