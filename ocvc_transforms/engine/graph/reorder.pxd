cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Longs
from ocvc_transforms.engine.events.batch cimport EventBatch
from ocvc_transforms.native.heap cimport Heap

cdef int64_t _MISSING
cdef int _CLOSE

@cython.final
cdef class ReorderBuffer:
    cdef readonly bint by_sequence
    cdef readonly int64_t held_bytes
    cdef readonly EventBatch held
    cdef public int64_t released, due, highest, missing_events
    cdef public list gaps
    cdef int64_t first_sequence
    cdef Heap heap

    cpdef int64_t lowest(self) noexcept
    @cython.locals(key=int64_t, is_next=bint)
    cpdef bint is_ready(self, int64_t capacity) noexcept
    @cython.locals(last=int64_t, i=Py_ssize_t)
    cpdef bint pass_through(self, EventBatch batch)
    @cython.locals(keys=Longs, i=Py_ssize_t)
    cpdef list hold(self, EventBatch batch)
    @cython.locals(key=int64_t)
    cpdef tuple release(self, int64_t limit, int64_t capacity)
    @cython.locals(keys=Longs, i=Py_ssize_t)
    cpdef list reasons_after_end(self, EventBatch batch)
    cdef EventBatch _slice(self, Py_ssize_t start)
    cdef int32_t _pop(self) noexcept
    cdef void _release_ties(self, int32_t first, EventBatch ready, list repeats)
    cdef tuple _rank(self, int32_t index)
    cdef void _skip(self, int64_t first, int64_t last)
    cdef _why_passed(self, int64_t key)
    @cython.locals(keys=Longs, i=Py_ssize_t)
    cdef void _drop_released(self)
