# cython: annotation_typing=False
cimport cython
from pdmpc_core.geometry.convex cimport Polygons
from pdmpc_planner.method.agents cimport Agent


cpdef object can_meet(object scenario, Agent own, Agent other)
cpdef object encounter(object scenario, Agent own, Agent other, object couple=*)

@cython.locals(dx=double, dy=double, c=double, s=double, other_c=double, other_s=double)
cdef object _work_out(object scenario, Agent own, Agent other, object coupled)

cdef double _gap(Agent own, Agent other)
cdef bint _are_apart(object scenario, Agent own, double mark, Agent other, double theirs) except -1
