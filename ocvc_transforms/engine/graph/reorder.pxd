cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Longs
from ocvc_transforms.engine.events.batch cimport EventBatch
from ocvc_transforms.native.heap cimport Heap

cdef int64_t _MISSING, _FIRST_TIME, _LAST_TIME
cdef int _DEPARTURE, _CLOSE, _EDGE

@cython.locals(time=int64_t, timestamp=int64_t)
cdef int64_t time_of(EventBatch batch, Py_ssize_t i) noexcept

@cython.final
cdef class ReorderBuffer:
    cdef readonly bint by_sequence, by_delivery
    cdef readonly int64_t held_bytes
    cdef readonly EventBatch held
    cdef public int64_t released, due, highest  # Keys; see the class. ``highest`` was ever held.
    cdef public int64_t missing_events
    cdef public int64_t shift                   # Added to the sequences of a resumed run.
    cdef public list gaps                       # The first and last sequence of recent ones.
    cdef int64_t first_sequence, max_bytes, _stamped, _untimed_key
    cdef Heap heap, _stamps

    cdef void clear(self)
    @cython.locals(i=Py_ssize_t)
    cpdef earliest_timestamp(self)
    cdef bint is_overfull(self) noexcept
    cpdef int64_t lowest(self) noexcept
    @cython.locals(key=int64_t, is_next=bint)
    cpdef bint is_ready(self, int64_t capacity) noexcept
    @cython.locals(i=Py_ssize_t)
    cdef void count_on(self, EventBatch batch) noexcept
    @cython.locals(last=int64_t, i=Py_ssize_t)
    cpdef bint pass_through(self, EventBatch batch)
    @cython.locals(key=int64_t, i=Py_ssize_t)
    cpdef list hold(self, EventBatch batch)
    @cython.locals(key=int64_t)
    cpdef tuple release(self, int64_t limit, int64_t capacity)
    @cython.locals(key=int64_t, i=Py_ssize_t)
    cpdef list reasons_after_end(self, EventBatch batch)
    cdef int64_t _key(self, EventBatch batch, Py_ssize_t i) noexcept
    cdef EventBatch _slice(self, Py_ssize_t start)
    cdef int32_t _pop(self) noexcept
    @cython.locals(index=int32_t, has_edge=bint)
    cdef void _release_ties(self, int32_t first, EventBatch ready, list repeats)
    cdef tuple _rank(self, int32_t index, bint has_edge)
    cdef void _skip(self, int64_t first, int64_t last)
    cdef _why_passed(self, int64_t key)
    cdef void _start_over(self)
    @cython.locals(key=int64_t, i=Py_ssize_t)
    cdef void _drop_released(self)
