cimport cython
from pdmpc_core.geometry.convex cimport Polygons
from pdmpc_core.geometry.rows cimport Rows


@cython.final
cdef class Way:
    cdef readonly object stations  # rows as in `Route.table`
    cdef readonly double origin  # the station of mark 0
    cdef readonly double here  # the vehicle's mark
    cdef readonly double spacing  # m between marks
    cdef readonly int count
    cdef Rows rows
    cdef double half_length
    cdef double half_width
    cdef Polygons fronts  # the front half of the body at each mark

    cdef int _shift(self, int first, object offsets, double rear) except -1
    cdef void _box(self, int mark, double back, double front, double side, double* out) noexcept
    cdef int _from(self, double mark) noexcept
    cpdef double locate(self, double x, double y, double low, double high) noexcept
    cpdef double aside(self, object pose, double mark)
    cpdef double mark(self, double station) noexcept
    cpdef double station(self, double mark) noexcept
    cpdef Polygons ground(self, double begin, double end, double room, int step=*)
    cpdef int first_contact(
        self, Polygons others, double begin, double end=*, double room=*, int skip=*
    )
    cpdef int first_shared(self, Way other, double room)
    cpdef int meetings(self, Way other, double stride, int steps)
