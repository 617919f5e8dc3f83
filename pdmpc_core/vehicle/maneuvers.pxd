from pdmpc_core.geometry.convex cimport Polygons


cdef class Maneuvers:
    cdef readonly object profile, paths
    cdef readonly list trims, ends, lengths
    cdef readonly dict maneuver
    cdef readonly set resting, spinning
    cdef set _standing, _backwards
    cdef int[::1] _first  # [trim]: its first maneuver
    cdef int[::1] _targets  # [maneuver]
    cdef double[:, ::1] _moves  # [maneuver, (x, y, yaw, length)]

    cdef int _between(self, object source, object target) except -2
    cdef int _at(self, object trims, Py_ssize_t step) except -1
    cdef void _drive(self, int maneuver, double* pose, double c, double s) noexcept
    cpdef list path(self, object plan)
    cdef Polygons _placed(self, Polygons shapes, object plan, object trims, double aside)
