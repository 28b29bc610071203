cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Floats, Longs, Octets
from ocvc_transforms.engine.events.batch cimport EventBatch

cdef dict _SIDE_CODES, _KIND_CODES
cdef Py_ssize_t _MAX_ID_BYTES, _MAX_NEIGHBORS
cdef double _MIN_WEIGHT, _MAX_WEIGHT, _INFINITY

cpdef bint add_if_plain(EventBatch batch, tuple fields, int64_t timestamp) except -1
@cython.locals(weight=double)
cdef double _plain_weight(given) except -1
@cython.locals(start=Py_ssize_t, size=Py_ssize_t)
cdef Py_ssize_t _add_name(EventBatch batch, name) except -1

@cython.final
cdef class CheckedTable:
    cdef readonly list graph_ids
    cdef Longs rows, first_row
    cdef Longs sequence, event_time, timestamp, id_offsets, list_offsets, name_offsets
    cdef Floats weight, neighbor_weight
    cdef Octets side, kind, id_text, name_text
    cdef int64_t _fill(self, EventBatch batch, int64_t start, int64_t stop) except -1
    @cython.locals(size=int64_t, first=int64_t, last=int64_t, name=int64_t)
    cdef void copy_row(self, int64_t row, EventBatch batch)
