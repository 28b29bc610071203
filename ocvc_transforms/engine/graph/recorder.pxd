cimport cython
from libc.stdint cimport int32_t, int64_t

cimport ocvc_transforms.native.pointers as pointers
from ocvc_transforms.native.columns cimport Column, Floats, Ints, Longs, Octets
from ocvc_transforms.algorithms.kernel cimport Kernel
from ocvc_transforms.engine.graph.ids cimport IdTable

cdef Py_ssize_t _FULL_RECORDS, _FULL_SUMMARIES, _FULL_TEXT_BYTES
cdef double _NAN

@cython.final
cdef class _Names:
    cdef Ints lengths
    cdef Octets text
    cdef int append(self, IdTable ids, int32_t slot) except -1

@cython.final
cdef class _Output:
    cdef str name
    cdef list graph_ids, columns
    cdef _Names vertex_id, neighbors
    cdef Longs position, sequence, timestamp, event_time
    cdef Floats numbers
    cdef Ints counts, tally
    cdef bint is_full(self) noexcept
    @cython.locals(column=Column)
    cdef take(self)

@cython.final
cdef class Recorder:
    cdef _Output decisions, cover, matching, potentials
    cdef list _outputs, _summaries, _summary_times
    cdef list _full  # Chunks that filled up before they were taken.
    cdef graph_id
    cdef int64_t position, sequence, timestamp
    cdef void start_graph(self, graph_id) noexcept
    cdef void start_event(self, int64_t position, int64_t sequence, int64_t timestamp) noexcept
    cdef void step(self, IdTable ids, Kernel kernel, int32_t slot, double threshold)
    cdef void round(self, IdTable ids, Kernel kernel, Ints tails, Ints heads, int64_t time)
    cdef void decision(self, IdTable ids, Kernel kernel, int32_t slot, double level, Ints raised)
    cdef void final_potential(self, IdTable ids, Kernel kernel, int32_t slot, int64_t position)
    cdef void summary(self, summary)
    @cython.locals(output=_Output)
    cdef bint is_full(self)
    @cython.locals(output=_Output)
    cpdef list take(self)
    cdef int _joined(self, IdTable ids, Kernel kernel, int32_t slot, double threshold) except -1
    cdef int _matched(self, IdTable ids, int32_t slot, int32_t neighbor, double amount) except -1
    cdef int _start_record(self, _Output output, IdTable ids, int32_t slot, int64_t position) except -1

cdef int _push(Longs column, int64_t value) except -1
