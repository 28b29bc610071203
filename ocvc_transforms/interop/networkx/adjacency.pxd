cimport cython

from ocvc_transforms.native.columns cimport Ints, Longs

@cython.locals(
    starts=Longs, listed=Ints, neighbors=dict, by_node=dict,
    known=Py_ssize_t, number=Py_ssize_t, other=Py_ssize_t,
)
cpdef tuple neighbor_lists(list rows, list nodes, bint directed)
cdef Ints _places_by_number(list nodes)
