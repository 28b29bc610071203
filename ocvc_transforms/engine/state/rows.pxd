cimport cython
from libc.stdint cimport int64_t

from ocvc_transforms.native.columns cimport Column, Ints, Octets
from ocvc_transforms.engine.graph.graph cimport Graph

cdef int64_t _VERTEX_BYTES, _EDGE_BYTES, _BODY_BYTES

cpdef unsaved_rows(Graph graph)
@cython.locals(slot=Py_ssize_t, edge=Py_ssize_t)
cpdef all_rows(Graph graph)
cpdef int64_t row_bytes(Graph graph)
cpdef restore(Graph graph, bodies)
@cython.locals(size=int64_t, stop=Py_ssize_t)
cdef Py_ssize_t _vertices_that_fit(Graph graph, Ints slots, Py_ssize_t start)
@cython.locals(column=Column)
cdef bytes _body(Graph graph, Ints slots, Ints edges)
@cython.locals(i=Py_ssize_t)
cdef void _restore_edges(Graph graph, Ints triples)
@cython.locals(byte=int64_t, column=Column)
cdef void _restore_vertices(Graph graph, Ints slots, Ints lengths, Octets text, list columns)
