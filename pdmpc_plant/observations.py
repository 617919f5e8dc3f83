"""What each planner is told in a round: its own car's plan, and the poses and obstacles near it."""

from collections.abc import Sequence

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Observation, Obstacle, Role, Sighting, Status
from pdmpc_plant.accepted import AcceptedPlans
from pdmpc_plant.blockages import Blockages
from pdmpc_plant.cars import Cars, Measurement
from pdmpc_plant.neighbourhood import nearby, nearby_obstacles
from pdmpc_plant.peers import Peers
from pdmpc_plant.roster import COORDINATOR, Roster


class Observations:
    def __init__(self, plans: AcceptedPlans, cars: Cars, roster: Roster, peers: Peers) -> None:
        self.steady_after = 0  # the last step at which plans may have changed behind their backs
        self._plans = plans
        self._cars = cars
        self._roster = roster
        self._peers = peers
        self._blockages = Blockages(plans.scenario)
        self._poses: dict[int, Pose] = {}
        self._obstacles: Sequence[Obstacle] = ()

    def measure(self, seen: Measurement, obstacles: Sequence[Obstacle]) -> None:
        poses = seen.motion[:, -1, :3].tolist()
        self._poses = {v: (x, y, yaw) for v, (x, y, yaw) in zip(seen.vehicles, poses, strict=True)}
        self._obstacles = obstacles

    def sightings(self) -> list[Sighting]:
        """Of the plant's own cars."""
        plans, sightings = self._plans, []
        for vehicle, state in plans.states.items():
            pose, planning = state.plan.pose, state.status == Status.DRIVING
            if not plans.has_plan(state):
                resting = self._cars.resting_pose(vehicle)
                pose = resting or self._poses.get(vehicle, pose)
                planning = resting is not None and self._roster.is_heard((Role.PLANNER, vehicle))
            status = max(state.status, Status.SILENT * plans.is_deserted(vehicle))
            stuck = plans.is_deadlocked(state)
            sightings.append(Sighting(vehicle, plans.step, *pose, status, planning, stuck))
        return sightings

    def for_round(self, number: int, span: int, window: float, phase: int) -> list[Observation]:
        """For the step `span` steps from now, which the cars begin `lead` steps later."""
        plans, peers, scenario = self._plans, self._peers, self._plans.scenario
        own, step = self.sightings(), plans.step + span
        fleet = [s for s in sorted([*own, *peers.sightings()]) if s.status != Status.GONE]
        expected = sum(sighting.planning for sighting in fleet)
        lag = (span + self._cars.lead) * scenario.profile.step_time
        obstacles = [o._replace(age=o.age + lag) for o in (*self._obstacles, *peers.obstacles())]
        near, states = nearby(scenario, fleet, step, obstacles), plans.ahead(span)
        blockages = self._blockages.among(fleet, obstacles, plans.step)
        observations = []
        for car in own:
            if car.planning:
                vehicle, adrift = car.vehicle, car.status == Status.ADRIFT
                x, y, yaw = car.pose if adrift else self._poses.get(vehicle, car.pose)
                observation = Observation(
                    run=peers.run,
                    round=number,
                    step=step,
                    vehicle=vehicle,
                    instance=self._roster.instance((Role.PLANNER, vehicle)),
                    coordinator=self._roster.instance(COORDINATOR),
                    window=window,
                    expected=expected,
                    time=plans.time,
                    x=x,
                    y=y,
                    yaw=yaw,
                    phase=phase,
                    shared=peers.alone,
                    steady_after=self.steady_after,
                    own=states[vehicle],
                    sightings=near[vehicle],
                    obstacles=nearby_obstacles(scenario, car, obstacles) if obstacles else (),
                    blockages=tuple([other for other in blockages if other.id != vehicle]),
                    itineraries=scenario.book.beside(states[vehicle].plan),
                )
                observations.append(observation)
        return observations
