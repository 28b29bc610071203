cimport cython
from libc cimport math

from ocvc_transforms.native.columns cimport Octets
from ocvc_transforms.algorithms.rule cimport Floats, Ints, Ledger, int32_t

cdef double FIRST_COUNT, PRIOR_HITS, BOLDNESS
cdef Py_ssize_t MOST_PASSES, STEPS, COUNTS, FRESH_COUNTS, HITS, FRESH_HITS, EXPECTED_FRESH_HITS

@cython.final
cdef class Advice:
    cdef Floats totals  # The cover's, among which the learnt odds are stored.
    cdef Floats count, last_step  # Each vertex's count, and the step that last touched it.
    cdef Octets fresh  # Whether it has gained no edge since it arrived.
    cdef Floats prices  # Of the last step's neighbours.
    cdef bint one_sided
    cdef double own_price  # Of the last step's vertex.
    cdef void enter(self, int32_t vertex) noexcept
    cdef void depart(self, int32_t vertex) noexcept
    @cython.locals(edges=double)
    cdef void see_arrival(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void see_late_edge(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    @cython.locals(low=double, high=double, theirs=double, below=double, above=double, level=double)
    cdef double level(self, Ledger ledger, Ints neighbors) noexcept
    cdef inline double _price(self, Ledger ledger, int32_t vertex) noexcept
    @cython.locals(in_a_row=bint)
    cdef inline int _hit(self, Ledger ledger, int32_t vertex, double fresh_share) except -1
    cdef inline void _add(self, int32_t vertex, double edges) noexcept
    cdef inline double _fresh_share(self) noexcept
    cdef inline double _newcomer_factor(self) noexcept
