"""All that changes around the fleet in a step."""

from collections.abc import Iterator, Sequence

from pdmpc_core.messages import Colour, Obstacle, Signal, Trip
from pdmpc_core.road.route import Route
from pdmpc_core.road.stop_lines import Gate, gates_ahead
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.cars import Cars
from pdmpc_plant.fleet.members import Members
from pdmpc_plant.traffic.actuation import Actuation
from pdmpc_plant.traffic.demand import Demand
from pdmpc_plant.traffic.lights import Lights
from pdmpc_plant.traffic.recorded import Unheeding

QUEUE = 3  # vehicle lengths before a line, within which one that stands calls for green


class World:
    def __init__(self, plans: AcceptedPlans, cars: Cars, members: Members, lights: Lights) -> None:
        scenario = self._scenario = plans.scenario
        self.demand = Demand(plans, members)
        # As of the last step:
        self.obstacles: tuple[Obstacle, ...] = ()
        self.signals: dict[int, Signal] = {}
        self.trips: list[Trip] = []
        self._plans = plans
        self._cars = cars
        self._lights = lights
        self._unheeding = Unheeding(scenario, cars.physical)
        actuated = scenario.settings.junctions == "actuated"
        self._actuation = Actuation(scenario, lights) if actuated else None

    def step(
        self, span: int, admits: bool, added: Sequence[Obstacle], closed: Sequence[int]
    ) -> None:
        """After the new plans, and before the cars drive them. A round lasts `span` steps."""
        plans, profile = self._plans, self._scenario.profile
        self.obstacles = self._unheeding.at(plans.time)
        if self._scenario.streams:
            self.trips = self.demand.leave()
            if admits:
                self.demand.enter((*self.obstacles, *added), closed)
        if self._scenario.road.lights:
            self._lights.notice = (profile.horizon + span + self._cars.lead) * profile.step_time
            self._switch()

    def _switch(self) -> None:
        plans, approaching = self._plans, list(self._approaching())
        if actuation := self._actuation:
            near = QUEUE * self._scenario.profile.length
            called = {
                light
                for _, light, distance, speed in approaching
                if distance < near + speed * actuation.sight
            }
            actuation.review(plans.time, called)
        self.signals = self._lights.at(plans.time)
        plans.at_red = {
            vehicle
            for vehicle, light, _, _ in approaching
            if light in self.signals and self.signals[light].colour != Colour.GREEN
        }

    def _approaching(self) -> Iterator[tuple[int, int, float, float]]:
        """Each vehicle's next light, its distance from that, and its speed."""
        scenario = self._scenario
        for vehicle, (plan, _, _) in self._plans.ahead(0).items():
            if gate := self._next_light(scenario.route(plan), plan.station):
                speed = scenario.automaton.trims[plan.trims[0]].speed
                yield vehicle, gate.line.light or 0, gate.station - plan.station, speed

    def _next_light(self, route: Route, station: float) -> Gate | None:
        gates = gates_ahead(route, self._scenario.corridors, station)
        return next((gate for gate in gates if gate.line.light is not None), None)
