# cython: annotation_typing=False
cimport cython
from pdmpc_planner.method.agents cimport Agent, Reservation


@cython.locals(own=Agent, limit=double)
cpdef object on_own_way(object problem, object guidance)

@cython.locals(own=Agent, other=Agent, ahead=Reservation, wish=double, line=double, room=double)
cpdef object giving_way(object problem)

cpdef bint is_minded(Agent own, Agent other) except -1
