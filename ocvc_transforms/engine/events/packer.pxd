cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Floats, Longs, Octets
from ocvc_transforms.engine.events.batch cimport EventBatch

cdef int64_t _BATCH_BYTES

@cython.final
cdef class Packer:
    cdef Longs rows, sequence, event_time, id_offsets, list_offsets, name_offsets
    cdef Floats weight
    cdef Octets side, kind, id_text, name_text
    cpdef EventBatch pack(self, Py_ssize_t start, Py_ssize_t stop)
    @cython.locals(size=int64_t, first=int64_t, last=int64_t, name=int64_t)
    cdef void _append(self, EventBatch batch, int64_t row)
