cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Ints, Longs
from ocvc_transforms.native.heap cimport Heap
from ocvc_transforms.engine.graph.lineup cimport Lineup

cdef int64_t _UNNAMED, _NEVER
cdef int32_t _END, _UNLISTED

@cython.final
cdef class Expiry:
    cdef int64_t lifetime           # Microseconds from a vertex's last naming to its departure.
    cdef readonly Longs named_at    # By slot. The only part that is stored.
    cdef Ints _older, _newer        # By slot, its neighbours in the list.
    cdef int32_t _oldest, _newest   # The list's ends.
    cdef Heap _stragglers

    cdef void clear(self) noexcept
    cdef void resize(self, Py_ssize_t slots)
    cdef list columns(self)
    cdef void name(self, int32_t slot, int64_t time)
    cdef void prefetch(self, int32_t slot) noexcept
    cdef void forget(self, int32_t slot) noexcept
    @cython.locals(due=int64_t)
    cpdef int64_t first_due(self) noexcept
    cpdef int64_t last_due(self) noexcept
    @cython.locals(latest=int64_t)
    cdef void line_up_due(self, int64_t time, Lineup lineup)
    @cython.locals(slots=Ints, i=Py_ssize_t)
    cdef void list_stored(self)
    cdef void _list(self, int32_t slot)
