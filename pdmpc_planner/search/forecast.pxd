cimport cython
from pdmpc_core.geometry.convex cimport Place, Polygons


@cython.final
cdef class Forecast:
    cdef double[:, :, ::1] paths  # of the automaton
    cdef Polygons body
    cdef double half_length
    cdef double half_width
    cdef double wanted  # m of clearance at a standstill
    cdef double headway
    cdef int steps
    cdef int[::1] moments
    cdef double[:, :, :, ::1] vehicles
    cdef list grounds
    cdef list edges  # of each target
    cdef double[:, ::1] bounds  # [target, (least and greatest speed, heading, its tolerance)]
    cdef unsigned char[:, ::1] counts  # [target, sample]
    cdef unsigned char[::1] has_targets  # [step]

    cdef double nearness(self, int maneuver, Place* start, int step) noexcept
    cdef bint meets_target(self, int maneuver, Place* start, int step) noexcept
    cdef Place _at(self, int maneuver, Place* start, int sample) noexcept
    cdef double _nearness(self, Place* own, double speed, double* other, double seconds) noexcept
