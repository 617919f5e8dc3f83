# cython: annotation_typing=False
cimport cython
from pdmpc_core.geometry.convex cimport Polygons
from pdmpc_planner.method.agents cimport Agent, Reservation


@cython.final
cdef class Heard:
    cdef readonly object prediction, step, trials
    cdef readonly long long round
    cdef readonly Agent agent
    cdef readonly Polygons claim
    cdef readonly Reservation new


@cython.final
cdef class Hearing:
    cdef readonly dict latest
    cdef dict _shared
    cdef object _scenario, _agents

    @cython.locals(known=Heard, number="long long")
    cpdef bint hear(self, object prediction, object vehicle) except -1

    @cython.locals(agent=Agent)
    cdef Heard _first_of_round(self, object prediction)

    cdef bint _hear_decisions(self, Heard known, object prediction) except -1

    @cython.locals(heard=Heard)
    cpdef Heard in_round(self, object vehicle, long long number)

    cpdef bint has_decided(self, object vehicle, long long number, object row) except -1

    @cython.locals(heard=Heard)
    cpdef dict occupancies(self, long long number)

    @cython.locals(heard=Heard)
    cpdef dict new_plans(self, long long number, object trials)

    @cython.locals(heard=Heard)
    cpdef set begin_round(self, long long number, object near)
