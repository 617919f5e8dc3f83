cimport cython
from cpython.object cimport PyObject
from pdmpc_core.geometry.convex cimport Place, Polygons


cdef struct Run:
    double[4] box
    PyObject* owner
    int first
    int end


cdef struct Found:
    PyObject* owner
    int index


@cython.final
cdef class Nearby:
    cdef bint lasting
    cdef list groups
    cdef Run* runs  # [step, run]
    cdef int* counts  # [step]
    cdef int steps
    cdef int room  # for runs in each step
    cdef int* near  # the runs that `find` looks into
    cdef Found* found

    cdef int gather(self, object groups, double* views, int steps) except -1
    cdef int make_room(self, int runs, int steps) except -1
    cdef int find(self, Polygons shapes, int index, Place* at, int step) noexcept
    cdef bint touch(self, Polygons shapes, int index, Place* at, int step) noexcept
