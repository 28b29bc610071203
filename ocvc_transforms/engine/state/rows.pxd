cimport cython
from libc.stdint cimport int64_t

from ocvc_transforms.native.columns cimport Column, Ints, Octets
from ocvc_transforms.engine.graph.vertices cimport Vertices

cdef int64_t _BODY_BYTES

cpdef unsaved_rows(Vertices graph)
@cython.locals(slot=Py_ssize_t, edge=Py_ssize_t)
cpdef all_rows(Vertices graph)
cpdef restore(Vertices graph, bodies)
cdef Py_ssize_t _edges_that_fit(Vertices graph, Ints edges, Py_ssize_t start)
@cython.locals(size=int64_t, stop=Py_ssize_t)
cdef Py_ssize_t _vertices_that_fit(Vertices graph, Ints slots, Py_ssize_t start)
@cython.locals(column=Column)
cdef bytes _body(Vertices graph, Ints slots, Ints edges)
@cython.locals(i=Py_ssize_t)
cdef void _restore_edges(Vertices graph, Ints triples)
@cython.locals(byte=int64_t, column=Column)
cdef void _restore_vertices(Vertices graph, Ints slots, Ints lengths, Octets text, list columns)
