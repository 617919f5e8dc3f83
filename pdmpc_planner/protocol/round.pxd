# cython: annotation_typing=False
cimport cython
from pdmpc_planner.method.agents cimport Agent


@cython.final
cdef class Round:
    cdef public object observation, past, promise, closed_ground, claim, shunt, errand, report
    cdef public object situation, clearance, exploration, new_plan, proposal
    cdef public Agent own
    cdef public set told, unheard, awaited
    cdef public bint stale
    cdef public double cleared, search_seconds, give_up_at
    cdef bint _lossy
    cdef int _asks
    cdef double _opened, _ask_at

    cpdef wait(self, double seconds, double now)
    cpdef stop_waiting(self)
    cdef _plan_to_report(self, double now)
    cdef _plan_to_ask(self, double now)
