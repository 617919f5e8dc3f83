# cython: annotation_typing=True
"""What a planner can guess of the others from what it has heard, and what it can be certain of.

A plan that was heard stays *current* until its vehicle is next allowed to replan. Without a current
plan, the last reachable set or the last pose still bounds where the vehicle's plans can be.
"""

import math
from collections.abc import Mapping
from functools import cache

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import (
    Clearance,
    Observation,
    Sighting,
    Status,
    VehicleState,
)
from pdmpc_core.scenario import Scenario
from pdmpc_planner.method.agents import Agent, Reservation
from pdmpc_planner.method.situation import Shunting
from pdmpc_planner.protocol.hearing import Heard, Hearing
from pdmpc_planner.safety.constraints import Neighbour

DEAF_AFTER = 10  # steps


class Neighbours:
    def __init__(self, scenario: Scenario, hearing: Hearing) -> None:
        self.hearing = hearing
        self._scenario = scenario
        self._first = scenario.first_vehicles
        self._last_in_touch = math.inf  # a step
        self._horizon = scenario.profile.horizon
        self._footprints = scenario.settings.constraint_rules == "paper"

    def pass_over(self, first: int, second: int, own: Agent) -> bool:
        """Of two vehicles whose plans overlap, whether they do so only at different heights."""
        overpasses = self._scenario.overpasses
        latest = self.hearing.latest
        one, other = (own if v == own.vehicle else latest[v].agent for v in (first, second))
        if overpasses is None or one is None or other is None:
            return False
        return not overpasses.overlap(one.plan, one.occupancy, other.plan, other.occupancy)

    def shunts(self, observation: Observation) -> dict[int, Shunting]:
        """The shunts that were announced lately."""
        of = self._scenario.of
        return {
            vehicle: Shunting(
                shunt, Polygons.lasting(map(of(vehicle).automaton.occupancy, shunt.moves))
            )
            for vehicle, heard in self.hearing.latest.items()
            for shunt in heard.prediction.shunt
            if observation.step - heard.step <= self._horizon
            and not self._is_apart(heard, observation)
        }

    def are_out_of_earshot(self, observation: Observation) -> bool:
        """Whether the vehicle has stood for long among planners of which it hears none.

        It had better stop reporting then, since the others can pass a vehicle that does not replan.
        Of two that are cut off from each other, the one with the higher id does so first.
        """
        step, planning = observation.step, []
        if self._scenario.automaton.rests(observation.own.plan):
            planning = [sighting.vehicle for sighting in observation.sightings if sighting.planning]
        if not planning or any(self.hearing.in_round(v, observation.round) for v in planning):
            self._last_in_touch = step
            return False
        patience = DEAF_AFTER * (3 if observation.vehicle < planning[0] else 1)
        self._last_in_touch = min(self._last_in_touch, step)
        return step - self._last_in_touch > patience

    def likely(self, observation: Observation) -> tuple[list[Agent], tuple[int, ...]]:
        """The best guess at the plans of those that drive, and those for whom it has none."""
        agents, strangers, bridges = [], [], self._scenario.overpasses
        latest, step = self.hearing.latest, observation.step
        earliest = step - self._horizon
        for sighting in observation.sightings:
            heard: Heard | None = latest.get(sighting.vehicle)
            if heard is None or heard.step < earliest:
                strangers += [sighting.vehicle] * (sighting.planning and not sighting.status)
            elif heard.agent is None or (bridges and self._is_apart(heard, observation)):
                continue
            elif heard.round == observation.round:
                agents.append(heard.agent)
            elif sighting.status < Status.ADRIFT and heard.step < step:
                agents.append(self._later(heard, step))
        return agents, tuple(strangers)

    def halted(self, observation: Observation) -> list[Agent]:
        """Those that are adrift and may soon drive on, as if at rest on their old routes."""
        found, adrift = [], Status.ADRIFT
        for sighting in observation.sightings:
            heard = self.hearing.latest.get(sighting.vehicle) if sighting.status == adrift else None
            if heard is None or any(car.id == sighting.vehicle for car in observation.blockages):
                continue
            if heard.agent and heard.round == observation.round:
                continue  # it has a plan again, of which its plant has yet to tell ours
            had, pose = heard.prediction.current.plan, sighting.pose
            scenario = self._scenario.of(had.vehicle)
            station, aside = scenario.route(had).project(pose)
            if aside < scenario.road.lane_width / 2 and not had.off_route:
                plan = scenario.resting_plan(had.vehicle, observation.step, pose, had, station)
                bridges = scenario.overpasses
                if not (bridges and bridges.are_apart(observation.own.plan, plan)):
                    found.append(Agent(scenario, VehicleState(plan), heard.prediction.speed))
        return found

    def certain(
        self, observation: Observation, clearance: Clearance, new_plans: Mapping[int, Reservation]
    ) -> tuple[list[Neighbour], dict[int, Polygons]]:
        """All vehicles in sight, and the footprints of those that stand and do not plan."""
        idle = dict(zip(clearance.idle, clearance.idle_after, strict=True))
        latest, first, bridges = self.hearing.latest, self._first, self._scenario.overpasses
        anchoring, silent = observation.own.status == Status.ADRIFT, Status.SILENT
        neighbours, parked = [], {}
        for sighting in observation.sightings:
            vehicle = sighting.vehicle
            if vehicle not in first and vehicle not in clearance.joined:
                idle[vehicle] = clearance.since  # the coordinator does not know it
            heard: Heard | None = latest.get(vehicle)
            if heard is not None and heard.agent is None:
                neighbours += self._unreported(sighting, heard)
            if heard is not None and heard.round == observation.round:
                if heard.agent is None:  # anchoring ranks above driving, and then goes by id
                    lower = anchoring and observation.vehicle < vehicle
                    speaking = Neighbour(vehicle, heard.claim, lower=lower)
                else:
                    new = new_plans.get(vehicle)
                    speaking = self._speaking(heard, new, clearance, vehicle in idle, anchoring)
                neighbours.append(
                    self._screened(speaking, heard, observation) if bridges else speaking
                )
                # It speaks, but its car gets no plans.
                if sighting.status == silent and not self._is_apart(heard, observation):
                    parked[vehicle] = self._scenario.of(vehicle).footprint(sighting.pose)
                continue
            allowed = idle.get(vehicle, observation.step)
            allowed = max(allowed, observation.steady_after, sighting.entered)
            if not self.rests(sighting, allowed):
                neighbours.append(self._silent(sighting, observation, allowed))
            elif sighting.status != Status.ADRIFT:  # that one has no plan, and is an obstacle
                parked[vehicle] = self._scenario.of(vehicle).footprint(sighting.pose)
                neighbours.append(Neighbour(vehicle, parked[vehicle]))
        return neighbours, parked

    def rests(self, sighting: Sighting, allowed: int) -> bool:
        """Whether it was seen after any plan that it can have had come to rest."""
        parked = sighting.status == Status.PARKED  # until a command makes it drive on
        return sighting.step >= allowed + (0 if parked else self._horizon)

    @staticmethod
    def is_current(heard: Heard, allowed: int) -> bool:
        return heard.step > allowed

    def _unreported(self, sighting: Sighting, heard: Heard) -> list[Neighbour]:
        """One that says it stands adrift is no obstacle until its plant has told ours as much."""
        if sighting.step >= heard.step:
            return []
        scenario, said = self._scenario.of(sighting.vehicle), heard.prediction
        pose = said.x, said.y, said.yaw
        there = scenario.profile.displacement(sighting.pose, pose) < scenario.profile.margin
        reported = there and sighting.status == Status.ADRIFT and sighting.planning
        return [] if reported else [Neighbour(sighting.vehicle, scenario.footprint(pose))]

    def _speaking(
        self, heard: Heard, new: Reservation | None, clearance: Clearance, idle: bool, lower: bool
    ) -> Neighbour:
        """One that drives, and was heard in this round. It is `lower` than one that anchors."""
        agent, said, trusts, promise = heard.agent, heard.prediction, False, None
        assert agent is not None
        if said.coordinator == clearance.coordinator:  # or it knows another order
            new = agent if idle else new
            if agent.vehicle in clearance.below:
                lower, trusts = True, agent.vehicle not in clearance.successors
            if agent.vehicle in clearance.above and said.promise:
                promise = agent.promised(said.promise)
        footprint = agent.scenario.footprint(agent.plan.pose) if self._footprints else None
        decided = None if new is None else new.occupancy
        return Neighbour(
            agent.vehicle, agent.bound, agent.occupancy, decided, lower, footprint, promise, trusts
        )

    def _silent(self, sighting: Sighting, observation: Observation, allowed: int) -> Neighbour:
        """One that was not heard in this round, and was last allowed to replan for that step."""
        vehicle, step = sighting.vehicle, observation.step
        heard = self.hearing.latest.get(vehicle)
        if heard and observation.steady_after < heard.step < step:
            age = step - heard.step
            if heard.agent and self.is_current(heard, allowed):
                occupancy = heard.agent.occupancy.later(age, self._horizon)
                known = Neighbour(vehicle, occupancy, occupancy, occupancy)
                return self._screened(known, heard, observation)
            if heard.step >= allowed:  # its car drives one of the plans of that round
                either = Neighbour(vehicle, heard.either_plan().later(age, self._horizon))
                return self._screened(either, heard, observation)
        rest = allowed + self._horizon
        driven = [min(step + h, rest) - sighting.step for h in range(self._horizon)]
        reachable = self._scenario.of(vehicle).reachable
        return Neighbour(vehicle, reachable.around(sighting.x, sighting.y, driven))

    def _is_apart(self, heard: Heard, observation: Observation) -> bool:
        """Whether it only passes over or under the vehicle."""
        overpasses, own = self._scenario.overpasses, observation.own
        if overpasses is None or heard.agent is None or own.status == Status.ADRIFT:
            return False
        return overpasses.are_apart(own.plan, heard.agent.plan)

    def _screened(self, neighbour: Neighbour, heard: Heard, observation: Observation) -> Neighbour:
        """Without the ground on which it can only be above or below the vehicle."""
        overpasses, own = self._scenario.overpasses, observation.own
        if overpasses is None or heard.agent is None or own.status == Status.ADRIFT:
            return neighbour
        plan, age = heard.agent.plan, observation.step - heard.step

        @cache  # what was the same ground stays so
        def screened(ground: Polygons | None) -> Polygons | None:
            return None if ground is None else overpasses.screened(own.plan, plan, ground, age)

        # The hull around its reachable set would take in both roads.
        reach = heard.agent.reach if neighbour.reach is heard.agent.bound else neighbour.reach
        return neighbour._replace(
            reach=overpasses.screened(own.plan, plan, reach, age),
            current=screened(neighbour.current),
            new=screened(neighbour.new),
            footprint=screened(neighbour.footprint),
            promise=screened(neighbour.promise),
        )

    def _later(self, heard: Heard, step: int) -> Agent:
        """Its car may not have got a new plan, so the way begins where the old one ends."""
        assert heard.agent is not None
        plan = heard.agent.plan
        while plan.step < step:
            plan = heard.agent.scenario.automaton.advanced(plan)
        return Agent(
            self._scenario,
            heard.agent.state._replace(plan=plan),
            heard.agent.speed,
            heard.agent.shunt,
            step - heard.step,
        )
