"""Which cars have stood for so long that everyone should take another road."""

from collections.abc import Sequence

from pdmpc_core.messages import Obstacle, Sighting, Status
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.ways import PATIENCE

SAME_PLACE = 0.25  # vehicle lengths


class Blockages:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._fixed = {v for v, mission in scenario.missions.items() if mission.speed == 0}
        self._standing: dict[int, tuple[Obstacle, int]] = {}  # where, and from which step on

    def among(
        self, fleet: Sequence[Sighting], obstacles: Sequence[Obstacle], step: int
    ) -> list[Obstacle]:
        """Each keeps the pose at which it came to stand, so that noise changes no route."""
        sighted = {s.vehicle for s in fleet} if obstacles else set()
        cars = [
            (self._footprint(s), PATIENCE * self._may_drive_on(s))
            for s in fleet
            if s.status != Status.DRIVING or s.stuck or not s.speed
        ] + [(o, PATIENCE) for o in obstacles if o.id > 0 > o.route and o.id not in sighted]
        before, self._standing = self._standing, {}
        for car, patience in cars:
            known, profile = before.get(car.id), self._scenario.of(car.id).profile
            near = SAME_PLACE * profile.length
            if known is None or not profile.displacement(known[0].pose, car.pose) < near:
                known = car._replace(speed=0.0, age=0.0), step + patience
            self._standing[car.id] = known
        return [car for car, since in self._standing.values() if since <= step]

    def _footprint(self, car: Sighting) -> Obstacle:
        profile = self._scenario.of(car.vehicle).profile
        size = profile.length + 2 * profile.margin, profile.width + 2 * profile.margin
        return Obstacle(car.vehicle, *car.pose, 0.0, *size)

    def _may_drive_on(self, car: Sighting) -> bool:
        told_to_stand = not car.speed and car.vehicle not in self._fixed
        return car.status >= Status.ADRIFT or told_to_stand
