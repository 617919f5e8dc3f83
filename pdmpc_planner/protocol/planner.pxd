# cython: annotation_typing=False
cimport cython
from pdmpc_planner.protocol.hearing cimport Hearing
from pdmpc_planner.protocol.round cimport Round


cdef class Planner:
    cdef readonly object membership, vehicle, neighbours, decider
    cdef readonly Round round
    cdef Hearing _hearing
    cdef object _scenario, _agents, _rules, _past, _latest, _lossy_until, _overlaps

    @cython.locals(current=Round)
    cdef list _open(self, object observation, double now)

    cdef list _hear(self, object prediction, double now)
    cdef list _advance(self, Round current, double now)
    cdef list _report(self, Round current, double now)
    cdef Round _addressed(self, object message)
    cpdef list commit(self, Round current, object decision, double seconds)
    cdef _watch_for_overlaps(self, Round current)
