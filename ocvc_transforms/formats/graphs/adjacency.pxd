cimport cython

from ocvc_transforms.native.columns cimport Ints, Longs

@cython.locals(
    starts=Longs, listed=Ints, neighbors=dict, numbered=bint, place=Py_ssize_t, other=Py_ssize_t
)
cpdef tuple neighbor_lists(adjacency, list nodes, bint directed)
