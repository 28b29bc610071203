cimport cython

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Column, Floats, Longs, Octets

cdef tuple _FIELDS

@cython.final
cdef class _Texts:
    cdef Longs offsets
    cdef Octets text
    @cython.locals(end=Py_ssize_t)
    cdef void append(self, value)
    cdef void keep(self, Py_ssize_t count)

@cython.final
cdef class TableBuilder:
    cdef readonly Py_ssize_t size
    cdef Py_ssize_t _piece_bytes
    cdef _Texts _graph_id, _vertex_id, _names, _side, _kind
    cdef Longs _sequence, _event_time, _first_name
    cdef Floats _weight, _neighbor_weight
    cdef Octets _present
    cdef dict _faults
    cdef list _pieces, _keys
    cdef tuple _their_names
    cdef tuple _values_of(self, dict event)
    cpdef void add(self, event)
    cdef void _append(self, tuple row)
    @cython.locals(texts=_Texts)
    cdef void _drop_unfinished_row(self)
