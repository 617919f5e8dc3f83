# cython: annotation_typing=False
cimport cython


@cython.final
cdef class StepTimer:
    cdef readonly object clock
    cdef readonly double coupling
    cdef bint _explores
    cdef double _opened
    cdef dict _rounds, _busy_until, _lags, _tried
    cdef object _trials

    cpdef list serve(self, object at, object node, object message, double now)
    cpdef sent(self, object sender, object message, double now)
