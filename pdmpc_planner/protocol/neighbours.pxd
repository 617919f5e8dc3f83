from pdmpc_planner.method.agents cimport Agent, Reservation
from pdmpc_planner.protocol.hearing cimport Heard, Hearing
