"""What a plant knows of the other plants, where each car has its own.

Between them they stand in for what a lab has once: the cameras, the clock and the stop button. They
pass on poses, and never a plan. The plant of the fleet's first vehicle *leads* until the start: it
names the run, calls the rehearsals and sets the moment of step 0.
"""

import math
from collections.abc import Iterable

from pdmpc_core.messages import (
    MAX_SPAN,
    Event,
    Hazard,
    Obstacle,
    Phase,
    Sighting,
    Stage,
    Status,
    Survey,
)
from pdmpc_core.scenario import Scenario
from pdmpc_plant.fleet.members import SILENT_AFTER, difference

CLOCK_TOLERANCE = 0.1  # of a step
RECORDED_BEFORE = 5.0  # s; a stranger's survey that is so old comes from a bag


class Peers:
    def __init__(
        self, scenario: Scenario, own: tuple[int, ...], instance: int, wall_clock: float
    ) -> None:
        """`wall_clock` is what that reads when the plant's own clock reads 0."""
        self.instance = instance
        self.wall_clock = wall_clock
        self.alone = len(own) == len(scenario.vehicles)
        self.leads = scenario.vehicles[0] in own
        self.run = instance if self.leads else 0
        self.conflict = ""  # why the plants cannot start together
        self.events: list[Event] = []
        self._scenario = scenario
        self._own = frozenset(own)
        self._surveys: dict[int, Survey] = {}  # the latest of each, by its first vehicle
        self._reported: set[tuple[str, int]] = set()

    @property
    def leader(self) -> Survey | None:
        return self._surveys.get(self._scenario.vehicles[0])

    def hear(self, survey: Survey, now: float) -> bool:
        """Returns whether it is the latest word of a plant of this run."""
        if survey.instance == self.instance:
            return False
        if not self._is_sound(survey):
            return self._refuse("invalid_message", survey, "dropped a malformed survey")
        first, scenario = survey.sightings[0].vehicle, self._scenario
        known, name = self._surveys.get(first), plants([first])
        ahead = survey.sent - now - self.wall_clock
        if ahead < -RECORDED_BEFORE and not (known and known.instance == survey.instance):
            return False
        if self.run and survey.run not in (0, self.run):
            return self._refuse("foreign_run", survey, "dropped the surveys of another run")
        if survey.fingerprint and survey.fingerprint != scenario.fingerprint:
            self.conflict = f"{name} {difference(scenario.fingerprint, survey.fingerprint)}"
            return self._refuse("settings_mismatch", survey, self.conflict)
        if first in self._own or (known and known.instance != survey.instance):
            self.conflict = f"{name} is running twice"
            return self._refuse("duplicate_node", survey, self.conflict)
        if ahead > CLOCK_TOLERANCE * scenario.profile.step_time:
            self.conflict = f"the clock of {name} is {ahead:.3f} s ahead; synchronize the computers"
            self._refuse("clock_skew", survey, self.conflict)
        if known and survey.sent < known.sent:
            return False
        self._surveys[first] = survey
        if first == scenario.vehicles[0]:
            self.run = survey.run
        return True

    def unheard(self) -> str:
        """A planner that was not told of a car would take its place for free."""
        seen = {sighting.vehicle for sighting in self.sightings()} | self._own
        return plants(vehicle for vehicle in self._scenario.vehicles if vehicle not in seen)

    def unready(self) -> str:
        return plants(first for first, s in self._surveys.items() if s.stage < Stage.READY)

    def stage(self) -> int:
        """Of the one that is furthest from the start."""
        return min((survey.stage for survey in self._surveys.values()), default=Stage.READY)

    def compare(self, lead: int) -> None:
        """Disjoint plans are disjoint on the road only if all cars run equally far behind them."""
        for first, survey in self._surveys.items():
            if survey.stage == Stage.READY and survey.lead != lead:
                self.conflict = (
                    f"{plants([first])} drives its plans {survey.lead} steps late and "
                    f"{plants(self._own)} {lead}; give all computers the same period"
                )

    def sightings(self) -> list[Sighting]:
        """However old. An old one only makes the planners keep further away."""
        return [sighting for survey in self._surveys.values() for sighting in survey.sightings]

    def obstacles(self) -> list[Obstacle]:
        return [obstacle for survey in self._surveys.values() for obstacle in survey.obstacles]

    def hazards(self) -> list[Hazard]:
        return [hazard for survey in self._surveys.values() for hazard in survey.hazards]

    def have_arrived(self) -> bool:
        return not self.commanded and all(s.status >= Status.PARKED for s in self.sightings())

    @property
    def commanded(self) -> bool:
        return any(survey.commanded for survey in self._surveys.values())

    def heard(self) -> int:
        """The step at which the one that was not heard for longest was."""
        return min((sighting.step for sighting in self.sightings()), default=0)

    def have_heard(self, step: int) -> bool:
        """Whether all know what this plant has said after a step."""
        return all(survey.heard > step for survey in self._surveys.values())

    def are_clear_of(self, obstacle: int, added_at: int) -> bool:
        surveys = self._surveys.values()
        return self.have_heard(added_at) and all(obstacle not in s.touched for s in surveys)

    def span(self, now: float) -> int:
        """The longest round that a plant asks for."""
        lately = now + self.wall_clock - SILENT_AFTER
        return max((s.span for s in self._surveys.values() if s.sent > lately), default=1)

    def _is_sound(self, survey: Survey) -> bool:
        numbers = survey.sent + survey.epoch + sum(map(sum, survey.obstacles + survey.added))
        numbers += sum(sighting.x + sighting.y + sighting.yaw for sighting in survey.sightings)
        return (
            bool(survey.sightings)
            and all(sighting.vehicle in self._scenario.vehicles for sighting in survey.sightings)
            and 1 <= survey.span <= MAX_SPAN
            and survey.phase < Phase.FINISHED
            and all(hazard.poses.size == 3 * len(hazard.times) for hazard in survey.hazards)
            and math.isfinite(numbers + sum(hazard.poses.sum() for hazard in survey.hazards))
        )

    def _refuse(self, kind: str, survey: Survey, text: str) -> bool:
        if (kind, survey.instance) not in self._reported:
            self._reported.add((kind, survey.instance))
            self.events.append(Event(kind, 0, text))
        return False


def plants(vehicles: Iterable[int]) -> str:
    """In words, or "" for none."""
    ids = [str(vehicle) for vehicle in sorted(vehicles)]
    s = "s" * (len(ids) > 1)
    return f"the plant{s} of vehicle{s} {', '.join(ids)}" if ids else ""
