"""Actuated lights: a green lasts for as long as vehicles keep coming, within bounds."""

from collections.abc import Collection
from dataclasses import dataclass

from pdmpc_core.messages import Colour
from pdmpc_core.road.rules import Light
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.habits import habits_of
from pdmpc_plant.traffic.lights import Lights

# In a passenger car's seconds; SUMO's defaults:
SHORTEST_GREEN, LONGEST_GREEN = 5.0, 50.0
LONGEST_GAP = 3.0  # between two vehicles


@dataclass
class _Junction:
    phases: list[Light]  # the one that has green, or gets it next, comes first
    since: float = 0.0  # when it does


class Actuation:
    def __init__(self, scenario: Scenario, lights: Lights) -> None:
        self._lights = lights
        self._second = habits_of(scenario).second
        self._junctions: dict[int, _Junction] = {}
        for light in scenario.road.lights:
            junction = self._junctions.setdefault(light.junction, _Junction([]))
            lights.schedule(light.id, [(-1.0, Colour.RED if junction.phases else Colour.GREEN)])
            junction.phases.append(light)

    @property
    def sight(self) -> float:
        """A vehicle calls for green from so many seconds before the line on."""
        return LONGEST_GAP * self._second

    def review(self, time: float, called: Collection[int]) -> None:
        """A green ends when its light is not `called`. Its yellow is part of the notice."""
        lights = self._lights
        for junction in self._junctions.values():
            green, *others = junction.phases
            if any(light.id in lights.held for light in junction.phases):
                junction.since = min(junction.since, time)
                continue
            yellow = next(seconds for colour, seconds in green.cycle if colour == Colour.YELLOW)
            ends = time + max(lights.notice - yellow, 0.0)
            lasted = (ends - junction.since) / self._second
            waiting = [light for light in others if light.id in called]
            over = lasted >= (LONGEST_GREEN if green.id in called else SHORTEST_GREEN)
            if waiting and over and time >= junction.since:
                red = junction.since = ends + yellow
                lights.schedule(green.id, [(ends, Colour.YELLOW), (red, Colour.RED)])
                lights.schedule(waiting[0].id, [(red, Colour.GREEN)])
                turn = junction.phases.index(waiting[0])
                junction.phases = junction.phases[turn:] + junction.phases[:turn]
