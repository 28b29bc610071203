from libc.stdint cimport int32_t, int64_t

from ocvc_transforms.native.columns cimport Floats, Ints, Longs, Octets
from ocvc_transforms.algorithms.water cimport Basin

cdef class Ledger:
    # A row for each vertex.
    cdef readonly Floats weight, potential
    cdef readonly Floats load  # How much of the weight is matched.
    cdef readonly Floats residual  # How much of it local ratio has not yet charged.
    cdef readonly Octets side, covered  # The second: whether it is in the integral cover.
    cdef readonly Longs rank  # A hash of the id. Empty unless a rule needs ranks.

    # Running totals.
    cdef readonly double cover_cost, integral_cover_cost, matching_value
    cdef readonly double charged  # The value of local ratio's matching, which is not written.
    cdef readonly double surplus  # What the balanced matching has beyond its guarantee.
    cdef readonly int64_t late_edges
    cdef readonly double shortfall  # How far they left the paper's matching below cover / beta.
    cdef readonly double threshold  # Where potentials are rounded, in a graph with sides.

    # The last step.
    cdef readonly double level  # The potential that the neighbours were lifted to.
    cdef readonly double due  # The amount that pays for the potentials that a late edge raised.
    cdef readonly Ints raised, joined, changed  # Who was lifted, joined the cover, has a new row.
    cdef readonly Ints matched  # The neighbours that were matched,
    cdef readonly Floats amounts  # and how far.
    cdef Basin basin  # The search for the level.

    cdef bint is_covered(self, int32_t vertex, int32_t neighbor) noexcept
    cdef int lift(self, int32_t neighbor) except -1
    cdef int join(self, int32_t vertex) except -1
    cdef int match(self, int32_t vertex, int32_t neighbor, double amount) except -1
    cdef int touch(self, int32_t vertex) except -1

cdef int push(Ints column, int32_t vertex) except -1
