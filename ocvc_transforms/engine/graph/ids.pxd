cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Column, Ints, Longs, Octets

cdef int32_t _FREE
cdef int64_t _SALT, _MOST_BUCKETS_KEPT

@cython.final
cdef class IdTable:
    cdef Longs start
    cdef Ints length, free, buckets, _likely
    cdef Octets text
    cdef readonly int64_t text_in_use
    cdef int64_t mask
    cdef void clear(self) noexcept
    cpdef int64_t count(self) noexcept
    cdef bint holds(self, int32_t slot) noexcept
    cpdef bytes name(self, int32_t slot)
    @cython.locals(bucket=int64_t, slot=int32_t)
    cpdef int32_t find(self, Octets source, int64_t start, int32_t size) noexcept
    @cython.locals(bucket=int64_t, slot=int64_t)
    cdef Ints prefetch(self, Octets source, int64_t start, Ints lengths, int64_t first, int64_t last)
    @cython.locals(slot=int32_t)
    cpdef int32_t add(self, Octets source, int64_t start, int32_t size)
    cpdef void remove(self, int32_t slot)
    cdef void store(self, int32_t slot, Octets source, int64_t start, int32_t size)
    cdef void index_stored(self)
    cdef int32_t _stored_hash(self, int32_t slot) noexcept
    @cython.locals(bucket=int64_t)
    cdef void _index(self, int32_t slot, int32_t code) noexcept
    @cython.locals(bucket=int64_t, hole=int64_t, mask=int64_t)
    cdef void _unindex(self, int32_t slot) noexcept
    @cython.locals(bucket=int64_t)
    cdef void _make_room(self)
    cdef void _compact_text(self)
