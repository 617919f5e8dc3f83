# cython: annotation_typing=False
from pdmpc.timing cimport StepTimer


cdef class Runner:
    cdef public StepTimer timer
    cdef public double now
    cdef public dict nodes, plants
    cdef public object plant, coordinator
    cdef public object _scenario, _sink, _assembly, _joint, _tools, _random, _serial, _instant
    cdef public object _leader, _planners
    cdef public list _agenda
    cdef public dict _alarms, _addresses, _plant_of, _keepers
    cdef public bint _perfect

    cpdef object delays(self, object message, object sender, object receiver)
    cpdef send(self, object sender, object messages)
    cpdef deliver(self, object address, object message)
    cdef object _receivers(self, object sender, object message)
    cpdef _set_alarm(self, object address, object node)
