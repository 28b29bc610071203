cimport cython
from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Floats, Longs, Octets
from ocvc_transforms.engine.events.batch cimport EventBatch

@cython.final
cdef class _CheckedTable:
    cdef Longs sequence, event_time, id_offsets, list_offsets, name_offsets
    cdef Floats weight
    cdef Octets side, kind, id_text, name_text
    @cython.locals(row=int64_t, size=int64_t, first=int64_t, last=int64_t, name=int64_t)
    cpdef Py_ssize_t copy_rows(self, Longs rows, Py_ssize_t start, Py_ssize_t stop, EventBatch batch)
