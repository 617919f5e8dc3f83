cimport cython
from libc.math cimport cos, sin


cdef struct Place:
    double x
    double y
    double c  # cosine and sine of the yaw
    double s


cdef struct Outline:
    double* xy
    int n


cdef enum:
    SLICES = 5


@cython.final
cdef class Polygons:
    cdef double* xy
    cdef double* boxes
    cdef int* first
    cdef int* step
    cdef int count
    cdef int polygon_room
    cdef int vertex_room
    cdef double[4] bounds
    cdef Polygons slices  # of those polygons that have any
    cdef int* first_slice  # -1 for a polygon without

    cdef int push(self, double* xy, int n, int step) except -1
    cdef double* vacancy(self, int n) except? NULL
    cdef void close(self, int n, int step) noexcept
    cdef int make_room(self, int polygons, int vertices) except -1
    cdef int push_whole(self, Polygons source, int i, int step) except -1
    cdef int push_from(self, Polygons source, int i, int step) except -1
    cdef int push_moved(self, Polygons source, int i, Place* at, int step) except -1
    cdef int push_placed(self, Polygons source, int i, Place* at, int step) except -1
    cdef int begin_slices(self) except -1
    cdef void clear(self) noexcept
    cdef Outline during(self, int i, int k) noexcept
    cdef bint slices_meet(self, int i, Polygons other, int j) noexcept
    cdef int take(self, Polygons source, double* view) except -1
    cdef int place(self, int i, Place* at, double* out, double* box) noexcept
    cdef bint meets(self, int i, double* xy, int n, double* box) noexcept
    cpdef Polygons moved(self, object pose)
    cpdef bint overlaps(self, Polygons other) except -1


cdef inline Place place_of(object pose) except *:
    cdef double x, y, yaw
    x, y, yaw = pose
    return Place(x, y, cos(yaw), sin(yaw))


cdef inline bint boxes_meet(double* a, double* b) noexcept:
    return (a[0] <= b[2]) & (b[0] <= a[2]) & (a[1] <= b[3]) & (b[1] <= a[3])


cdef void enclose(double* xy, int n, double* box) noexcept
cdef bint outside_an_edge(double* a, int na, double* b, int nb) noexcept
cdef bint contains(double* outer, int n_outer, double* xy, int n) noexcept
cdef int clip(double* xy, int n, double* window, int n_window, double* out) noexcept
