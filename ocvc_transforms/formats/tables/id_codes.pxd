cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.engine.graph.ids cimport IdTable
from ocvc_transforms.native.columns cimport Ints, Octets

cdef int64_t _RUN

@cython.final
cdef class IdCodes:
    cdef IdTable _table
    cdef Ints _by_number
    cdef int64_t _seen
    @cython.locals(
        table=IdTable, by_number=Ints, start=int64_t, largest=int64_t, i=int64_t, place=int64_t,
        size=int32_t, number=int32_t, digit=int32_t, code=int32_t,
    )
    cdef bint _encode_numbers(self, Octets text, Ints lengths, Ints codes) except -1
    @cython.locals(
        table=IdTable, likely=Ints, start=int64_t, first=int64_t, i=int64_t, size=int32_t,
        code=int32_t,
    )
    cdef void _encode_texts(self, Octets text, Ints lengths, Ints codes)
    @cython.locals(table=IdTable)
    cpdef ids(self)
