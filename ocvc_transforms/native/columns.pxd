from libc.stdint cimport int32_t, int64_t, uint8_t

cimport ocvc_transforms.native.pointers as pointers

cdef bytearray _NOTHING

cdef class Ints

cdef class Column:
    cdef readonly bytearray store
    cdef readonly Py_ssize_t width, capacity, size
    cdef public bint saves_room
    cdef void _view(self, bytearray store)
    cpdef void load(self, data)
    cpdef void reserve(self, Py_ssize_t capacity)
    cpdef void resize(self, Py_ssize_t size)
    cpdef bytes to_bytes(self)
    cpdef void extend(self, Column source, Py_ssize_t start, Py_ssize_t count)
    cpdef bytearray gather(self, Ints rows)
    cpdef void scatter(self, Ints rows, bytearray packed)

cdef class Floats(Column):
    cdef double* at
    cdef void _view(self, bytearray store)
    cpdef void append(self, double value)

cdef class Longs(Column):
    cdef int64_t* at
    cdef void _view(self, bytearray store)
    cpdef void append(self, int64_t value)

cdef class Ints(Column):
    cdef int32_t* at
    cdef void _view(self, bytearray store)
    cpdef void append(self, int32_t value)

cdef class Octets(Column):
    cdef uint8_t* at
    cdef void _view(self, bytearray store)
    cpdef void append(self, uint8_t value)
