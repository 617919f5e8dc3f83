"""What a planner tells of how it came to its plan."""

from typing import NamedTuple

from pdmpc_core.messages.vehicles import Shunt, Task
from pdmpc_core.records import record

# By kind. Of these, `other` is a vehicle of the fleet:
VEHICLES = {
    "ahead": "vehicle {}, which is ahead",
    "right_of_way": "vehicle {}, which goes first",
    "reservation": "the ground that vehicle {} has reserved, or may take",
    "timetable": "its turn at the junction, after vehicle {}",
    "passage": "vehicle {}, which has the passage",
    "unheard": "vehicle {}, which it does not hear",
}
PHRASES = VEHICLES | {
    "traffic": "other traffic ({})",
    "obstacle": "an obstacle",
    "closed": "a closed lanelet",
    "light": "light {}",
    "stop_sign": "a stop sign",
    "bend": "a bend",
    "speed": "the speed that it was given",
    "goal": "its goal",
    "problem": "the goal and the traffic of its planning problem",
    "shunt": "the pose that it is shunting out of",
    "turn": "its turn on the spot",
    "search": "its search, which gave no plan that holds",
    "emergency_stop": "the emergency stop",
    # No planner tells of these.
    "start": "its start, before its first plan",
    "paused": "the pause",
    "parked": "the lack of anywhere to go",
    "adrift": "its pose, which is off its plan",
    "no_plan": "its planner, from which no plan came",
}


@record
class Cause(NamedTuple):
    """What keeps a vehicle from driving as it would on an empty, straight road."""

    kind: str
    other: int = 0  # the id of a vehicle or a light, where the kind has one

    def __str__(self) -> str:
        return PHRASES.get(self.kind, "something unknown").format(self.other)


@record
class Premises(NamedTuple):
    """What a decision rests on that no other message of a bag holds, so it can be made again."""

    task: Task
    promise: tuple[int, ...]
    shunt: tuple[Shunt, ...]  # none or one
    intention: tuple[int, ...]  # what is left of the last
    give_way: tuple[int, ...]
    early: bool
    halt: float  # a station
