cimport cython
from libc.stdint cimport int64_t

from ocvc_transforms.engine.events.batch cimport EventBatch

cdef int _DEPARTURE, _CLOSE
cdef int64_t _MISSING

@cython.final
cdef class OpenRound:
    cdef readonly int64_t period              # A round's microseconds; 0 if time ends none.
    cdef public int64_t end                   # The first microsecond of the next period.
    cdef public int64_t max_events, max_bytes
    cdef readonly EventBatch held
    cdef public Py_ssize_t saved              # How many of ``held`` are in the journal.
    cdef readonly int64_t earliest_timestamp  # Of the elements that brought ``held``.

    cdef void clear(self)
    cdef void start_next(self)
    cdef bint is_over_at(self, int64_t time) noexcept
    @cython.locals(into=int64_t)
    cdef void move_to(self, int64_t time) noexcept
    @cython.locals(is_full=bint)
    cdef bint add(self, EventBatch batch, Py_ssize_t i)
    @cython.locals(i=Py_ssize_t)
    cpdef void restore(self, EventBatch batch)
    cpdef list take_unsaved(self)
