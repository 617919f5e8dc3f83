# cython: annotation_typing=False
cimport cython
from pdmpc_core.geometry.convex cimport Polygons
from pdmpc_planner.search.way cimport Way


cdef class Reservation:
    cdef readonly object plan, shunt, scenario, last_pose
    cdef readonly Way way
    cdef readonly double until, end
    cdef readonly Polygons occupancy, place
    cdef Polygons _remaining_way, _berth, _departure


@cython.final
cdef class Agent(Reservation):
    cdef readonly object state, age, vehicle, route, heading
    cdef readonly double speed
    cdef readonly bint fixed, parked, has_way
    cdef readonly dict met
    cdef Polygons _reach, _unclipped
    cdef object _unannounced, _passage
    cdef dict _next, _promised

    cpdef double seconds_to(self, double mark)
    cpdef Reservation after(self, object plan)
