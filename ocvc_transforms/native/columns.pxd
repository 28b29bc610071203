from libc.stdint cimport int32_t, int64_t, uint8_t

cimport ocvc_transforms.native.pointers as pointers

cdef bytearray _NOTHING

cdef class Ints

# After each call of a ``void`` method Cython asks Python for an error, so the busy ones are ``int``.
cdef class Column:
    cdef readonly bytearray store
    cdef readonly Py_ssize_t width, capacity, size
    cdef public bint saves_room
    cdef void _view(self, bytearray store)
    cpdef void load(self, data)
    cpdef int reserve(self, Py_ssize_t capacity) except -1
    cpdef int resize(self, Py_ssize_t size) except -1
    cpdef bytes to_bytes(self)
    cpdef int extend(self, Column source, Py_ssize_t start, Py_ssize_t count) except -1
    cpdef bytearray gather(self, Ints rows)
    cpdef void scatter(self, Ints rows, bytearray packed)

cdef class Floats(Column):
    cdef double* at
    cdef void _view(self, bytearray store)
    cpdef int append(self, double value) except -1

cdef class Longs(Column):
    cdef int64_t* at
    cdef void _view(self, bytearray store)
    cpdef int append(self, int64_t value) except -1

cdef class Ints(Column):
    cdef int32_t* at
    cdef void _view(self, bytearray store)
    cpdef int append(self, int32_t value) except -1

cdef class Octets(Column):
    cdef uint8_t* at
    cdef void _view(self, bytearray store)
    cpdef int append(self, uint8_t value) except -1
