"""What each planner is told in a round: its own car's plan, and the poses and obstacles near it."""

from collections.abc import Sequence

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Observation, Obstacle, Role, Sighting, Status
from pdmpc_core.scenario.ways import way_bounds
from pdmpc_plant.commands.dispatcher import Dispatcher
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.cars import Cars, Measurement, resting_pose
from pdmpc_plant.fleet.members import COORDINATOR, Members
from pdmpc_plant.fleet.peers import Peers
from pdmpc_plant.observation.blockages import Blockages
from pdmpc_plant.observation.neighbourhood import nearby, nearby_obstacles, nearby_signals
from pdmpc_plant.observation.overpasses import OverpassFilter


class Observations:
    def __init__(
        self,
        plans: AcceptedPlans,
        cars: Cars,
        members: Members,
        peers: Peers,
        dispatcher: Dispatcher,
    ) -> None:
        self.steady_after = 0  # the last step at which plans may have changed behind their backs
        self._plans = plans
        self._cars = cars
        self._members = members
        self._peers = peers
        self._dispatcher = dispatcher
        self._blockages = Blockages(plans.scenario)
        overpasses = plans.scenario.overpasses
        self._overpass_filter = OverpassFilter(plans.scenario, overpasses) if overpasses else None
        self._ordered = plans.scenario.settings.progress_rules == "all"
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
                resting = resting_pose(plans, self._cars, vehicle)
                pose = resting or self._poses.get(vehicle, pose)
                planning = resting is not None and self._members.is_heard((Role.PLANNER, vehicle))
                # Nobody would mind one that has joined until their plants have heard of it.
                planning &= self._peers.have_heard(plans.put_down_at.get(vehicle, -1))
            status = max(state.status, Status.SILENT * plans.is_deserted(vehicle))
            stuck, speed = plans.is_deadlocked(state), plans.tasks[vehicle].speed
            has_way = self._ordered and status == Status.DRIVING
            way = way_bounds(plans.scenario.of(vehicle), state.plan, speed) if has_way else ()
            entered = plans.entered_at.get(vehicle, 0)
            seen = Sighting(
                vehicle, plans.step, *pose, status, planning, stuck, speed, way, entered
            )
            sightings.append(seen)
        return sightings

    def for_round(self, number: int, span: int, window: float, phase: int) -> list[Observation]:
        """For the step `span` steps from now, which the cars begin `lead` steps later."""
        plans, peers, scenario = self._plans, self._peers, self._plans.scenario
        own, step = self.sightings(), plans.step + span
        fleet = [s for s in sorted([*own, *peers.sightings()]) if s.status != Status.GONE]
        states = plans.ahead(span)
        spares = () if span else scenario.spares  # each rehearses alone, to prove its links
        if spares:
            states |= {v: plans.states[v]._replace(status=Status.DRIVING) for v in spares}
            own = [
                s._replace(status=Status.DRIVING, planning=True) if s.vehicle in spares else s
                for s in own
            ]
        expected = sum(sighting.planning for sighting in fleet) + len(spares)
        lag = (span + self._cars.lead) * scenario.profile.step_time
        obstacles = [o._replace(age=o.age + lag) for o in (*self._obstacles, *peers.obstacles())]
        restrictions = self._dispatcher.restrictions
        near = nearby(scenario, fleet, step, obstacles)
        blockages = [*self._blockages.among(fleet, obstacles, plans.step), *restrictions.added]
        signals = self._dispatcher.lights.at(plans.time + lag)
        run, coordinator, observations = peers.run, self._members.instance(COORDINATOR), []
        for car in own:
            if car.planning:
                vehicle, adrift = car.vehicle, car.status == Status.ADRIFT
                x, y, yaw = car.pose if adrift else self._poses.get(vehicle, car.pose)
                task, plan = plans.tasks[vehicle], states[vehicle].plan
                added = nearby_obstacles(scenario, car, restrictions.added)
                clear, ahead = (added, ()) if adrift else restrictions.sort_out(plan, added)
                observation = Observation(
                    run=run,
                    round=number,
                    step=step,
                    vehicle=vehicle,
                    instance=self._members.instance((Role.PLANNER, vehicle)),
                    coordinator=coordinator,
                    window=window,
                    expected=expected,
                    time=plans.time,
                    x=x,
                    y=y,
                    yaw=yaw,
                    phase=phase,
                    shared=peers.alone,
                    steady_after=self.steady_after,
                    own=states[vehicle]._replace(status=car.status)
                    if car.status
                    else states[vehicle],
                    task=task,
                    sightings=near.get(vehicle, ()),
                    obstacles=(*nearby_obstacles(scenario, car, obstacles), *ahead),
                    blockages=tuple([other for other in blockages if other.id != vehicle]),
                    closed=restrictions.closed,
                    added=tuple(clear),
                    signals=nearby_signals(scenario, car, signals),
                )
                observations.append(observation)
        if self._overpass_filter is None:
            return observations
        driven = {v: state.plan for v, state in plans.states.items() if plans.has_plan(state)}
        self._overpass_filter.update(obstacles, driven)
        return list(map(self._overpass_filter.screened, observations))
