"""Makes SUMO's lights show what the plant's do."""

from typing import Any, NamedTuple

from pdmpc_core.messages import Colour
from pdmpc_core.scenario import Scenario
from pdmpc_plant.traffic.lights import Lights


class _Link(NamedTuple):
    light: int | None
    letters: dict[int, str]  # by colour


class SumoLights:
    def __init__(self, sumo: Any, scenario: Scenario, lights: Lights) -> None:
        self._programs = sumo.trafficlight
        self._lights = lights
        self._links: dict[str, list[_Link]] = {}  # by junction
        names = scenario.road.names
        lines = {
            (line.lanelet, onward): line
            for line in scenario.road.stop_lines
            for onward in line.onward or scenario.road.lanelets[line.lanelet].successors
        }
        for junction in self._programs.getIDList():
            logics, links = self._programs.getAllProgramLogics(junction), []
            states = [phase.state for logic in logics for phase in logic.phases]
            for index, lanes in enumerate(self._programs.getControlledLinks(junction)):
                keys = (
                    names.get(first, ()) + (names.get(via) or names.get(second, ()))
                    for first, second, via in lanes
                )
                light = next((lines[key].light for key in keys if key in lines), None)
                links.append(_Link(light, _letters({state[index] for state in states})))
            if any(link.light is not None for link in links):
                self._links[junction] = links

    def show(self, time: float) -> None:
        """A link that no car of ours can take is red."""
        signals = self._lights.at(time)
        colours: dict[int | None, int] = {light: s.colour for light, s in signals.items()}
        colours[None] = Colour.RED
        for junction, links in self._links.items():
            state = "".join(letters[colours.get(light, Colour.OFF)] for light, letters in links)
            self._programs.setRedYellowGreenState(junction, state)


def _letters(used: set[str]) -> dict[int, str]:
    """A link that gives way on some green of its program does so on each."""
    green = "g" if "g" in used else "G"
    off = next((letter for letter in "sO" if letter in used), "o")
    return {Colour.OFF: off, Colour.GREEN: green, Colour.YELLOW: "y", Colour.RED: "r"}
