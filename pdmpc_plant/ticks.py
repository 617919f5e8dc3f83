"""What each planner is told in a round: its own plan, and the plans and obstacles near it."""

from collections.abc import Mapping, Sequence

from pdmpc_core.messages import Obstacle, Role, Status, Tick
from pdmpc_plant.cars import Observation
from pdmpc_plant.ledger import Ledger
from pdmpc_plant.neighbourhood import Neighbourhood
from pdmpc_plant.roster import COORDINATOR, Roster


class Ticks:
    def __init__(self, run: int, ledger: Ledger, roster: Roster) -> None:
        self._run = run
        self._ledger = ledger
        self._roster = roster
        self._neighbourhood = Neighbourhood(ledger.scenario)
        self._poses: Mapping[int, Sequence[float]] = {}
        self._obstacles: Sequence[Obstacle] = ()

    def measure(self, seen: Observation, obstacles: Sequence[Obstacle]) -> None:
        self._poses = dict(zip(seen.vehicles, seen.motion[:, -1, :3].tolist(), strict=True))
        self._obstacles = obstacles

    def for_round(self, number: int, span: int, window: float, lead: int) -> dict[int, Tick]:
        """The ticks for the step `span` steps from now, which the cars begin `lead` steps later."""
        ledger, neighbourhood = self._ledger, self._neighbourhood
        states = list(
            filter(ledger.reserves, (ledger.ahead(span) if span else ledger.states).values())
        )
        expected = sum(state.status == Status.DRIVING for state in states)
        lag = (span + lead) * ledger.scenario.profile.step_time
        obstacles = [o._replace(age=o.age + lag) for o in self._obstacles]
        coordinator, time = self._roster.instance(COORDINATOR), ledger.time
        ticks = {}
        for state, near in zip(states, neighbourhood.neighbours(states), strict=True):
            if state.status == Status.DRIVING:
                vehicle = state.plan.vehicle
                x, y, yaw = self._poses.get(vehicle) or state.plan[2:5]
                ticks[vehicle] = Tick(
                    self._run,
                    number,
                    ledger.step + span,
                    vehicle,
                    self._roster.instance((Role.PLANNER, vehicle)),
                    coordinator,
                    window,
                    expected,
                    time,
                    x,
                    y,
                    yaw,
                    state,
                    near,
                    neighbourhood.obstacles(state, obstacles) if obstacles else (),
                )
        return ticks
