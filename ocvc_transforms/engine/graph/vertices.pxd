cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Column, Longs, Octets
from ocvc_transforms.algorithms.kernel cimport Kernel
from ocvc_transforms.engine.events.batch cimport EventBatch
from ocvc_transforms.engine.graph.expiry cimport Expiry
from ocvc_transforms.engine.graph.ids cimport IdTable
from ocvc_transforms.engine.graph.pending cimport PendingEdges
from ocvc_transforms.engine.graph.unsaved cimport UnsavedRows

cdef int64_t _ABSENT, _FEW_VERTICES, _PREFETCHED_AT_ONCE

cdef class Vertices:
    cdef readonly Kernel kernel
    cdef readonly IdTable ids
    cdef readonly Longs position           # By slot, that of the event with which it arrived.
    cdef readonly PendingEdges pending
    cdef readonly Expiry expiry            # None unless vertices expire.
    cdef UnsavedRows unsaved
    cdef int64_t vertex_bytes, edge_bytes  # What a row and a pending edge take when stored.

    cdef void clear_rows(self) noexcept
    cdef bint is_present(self, int32_t slot) noexcept
    cdef int32_t slot(self, Octets text, int64_t start, int32_t size) except -1
    cdef int32_t live_slot(self, Octets text, int64_t start, int32_t size) noexcept
    cdef void free(self, int32_t slot)
    cdef void resize(self, Py_ssize_t slots)
    cdef list stored_columns(self)
    cdef void index_stored(self)
    cpdef int64_t row_bytes(self) noexcept
    @cython.locals(total=int64_t, column=Column)
    cpdef int64_t memory_bytes(self)
    @cython.locals(slot=int64_t, last=int64_t)
    cdef int64_t prefetch(self, EventBatch batch, Py_ssize_t i) except -1
    cdef list _lasting_columns(self)
