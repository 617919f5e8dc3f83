cimport cython
from pdmpc_core.geometry.convex cimport Place, Polygons
from pdmpc_core.geometry.rows cimport Rows
from pdmpc_planner.search.nearby cimport Nearby


@cython.final
cdef class Edges:
    cdef int steps
    cdef double half_length
    cdef Polygons bodies
    cdef Polygons occupancies
    cdef Polygons at_rest  # the footprint, and the body with room to move off
    cdef list runways
    cdef double outreach  # of all those, from the vehicle's centre
    cdef double[:, ::1] views  # [step, box]: all that the vehicle can touch
    cdef Nearby walls, obstacles, threats, contested
    cdef Nearby keep_clear  # for the last step, as its only one
    cdef Polygons reserved
    cdef Polygons promised
    cdef Polygons placed  # the maneuver that is being tested
    cdef object terminal  # None, or the set of which these are the fields
    cdef Rows stations
    cdef double along
    cdef double across
    cdef bint onward

    cpdef int load(self, object problem, int steps) except -1
    cdef bint is_free(self, int maneuver, Place* start, int step) noexcept
    cdef bint is_clear(
        self, Nearby others, Polygons held, int maneuver, Place* start, int step
    ) noexcept
    cdef bint shares_only(self, Polygons others, int i, Polygons held, int step) noexcept
    cdef bint lands(self, Place* end) noexcept
    cdef bint may_rest(self, Place* at) noexcept
    cdef bint can_move_off(self, Place* at) noexcept
