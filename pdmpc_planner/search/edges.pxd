cimport cython
from pdmpc_core.geometry.convex cimport Place, Polygons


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
    cdef list walls  # these four by step, cut down to the view
    cdef list obstacles
    cdef list threats
    cdef list contested
    cdef Polygons keep_clear
    cdef Polygons reserved
    cdef Polygons promised
    cdef Polygons placed  # the maneuver that is being tested
    cdef bint confined  # to a terminal set, of which these are the fields
    cdef double[:, ::1] stations
    cdef double along
    cdef double across
    cdef bint onward

    cdef int sort_by_step(self, object by_step, object groups) except -1
    cdef bint is_free(self, int maneuver, Place* start, int step) noexcept
    cdef void place(self, int maneuver, Place* start) noexcept
    cdef bint shares_only(self, Polygons others, int i, Polygons held, int step) noexcept
    cdef bint lands(self, Place* end) noexcept
    cdef bint may_rest(self, Place* at) noexcept
    cdef bint can_move_off(self, Place* at) noexcept


cdef bint touches(Polygons shapes, int index, Place* at, Polygons others) noexcept
