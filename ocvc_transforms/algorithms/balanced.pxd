cimport cython
from ocvc_transforms.algorithms.curves cimport Curve
from ocvc_transforms.algorithms.rule cimport Floats, Ints, Ledger, Rule, int32_t
from ocvc_transforms.algorithms.water cimport Basin

cdef Py_ssize_t CELLS
cdef double INFINITY

cdef class Flat(Curve):
    cpdef double value(self, double y) noexcept
    cdef double descend(self, double y, double value, double width, double base) noexcept

@cython.final
cdef class Price:
    cdef Floats knots  # Pairs of price and slope, at the ends of the cubic pieces.
    cdef double start, scale  # The fullness where prices begin, and pieces for each unit.
    cpdef double value(self, double fullness) noexcept
    cpdef double slope(self, double fullness) noexcept
    @cython.locals(cell=Py_ssize_t)
    cdef inline double _cubic(self, double fullness, bint derived) noexcept

cdef class Balanced(Rule):
    cdef Price price
    cdef Basin basin
    cdef Ints open  # The neighbours that have room.
    cdef Floats amounts, fullness, prices  # For each of those.
    cdef bint one_sided
    cdef double height  # The fullness that the last pour reached.
    cdef void arrive(self, Ledger ledger, int32_t vertex, Ints neighbors)
    cdef void connect(self, Ledger ledger, int32_t vertex, int32_t neighbor)
    @cython.locals(count=Py_ssize_t, column=Floats)
    cdef inline void _find_open(self, Ledger ledger, Ints neighbors)
    cdef inline void _hold_back(self, Ledger ledger, double weight, double total)
    @cython.locals(spills=bint, height=double, total=double, amount=double)
    cdef inline double _pour(self, Ledger ledger, double most) except? -1
    cdef inline double _their_price(self, Ledger ledger) noexcept
