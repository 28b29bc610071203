cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Column, Floats, Ints, Longs, Octets

cdef int64_t _FULL_BYTES, _FIXED_BYTES

@cython.final
cdef class EventBatch:
    cdef Longs sequence, event_time, timestamp, first_name, first_byte
    cdef Floats weight
    cdef Floats neighbor_weight  # Of an EDGE event's neighbours that are new.
    cdef Octets side, kind, text
    cdef Ints lengths
    cdef void start_event(
        self, int64_t sequence, int64_t event_time, int64_t timestamp,
        double weight, int side, int kind, double neighbor_weight
    )
    cdef void end_event(self)
    cpdef void append_from(self, EventBatch source, Py_ssize_t i)
    cpdef void keep(self, Py_ssize_t count)
    cpdef tuple fields(self, Py_ssize_t i)
    cpdef double neighbor_weight_of(self, Py_ssize_t i) noexcept
    cpdef int64_t timestamp_of(self, Py_ssize_t i) noexcept
    @cython.locals(latest=int64_t)
    cpdef int64_t latest_timestamp(self)
    cpdef bytes vertex_id(self, Py_ssize_t i)
    @cython.locals(byte=int64_t, name=int64_t)
    cpdef list names(self, Py_ssize_t i)
    @cython.locals(names=int64_t)
    cdef int64_t event_bytes(self, Py_ssize_t i) noexcept
    cpdef int64_t nbytes(self) noexcept
    cdef bint is_full(self) noexcept
