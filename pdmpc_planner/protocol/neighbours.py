"""What one planner has heard of the others, and what it can be certain of.

A plan that was heard stays *current* until its vehicle is next allowed to replan. Without a current
plan, the last reachable set or the last pose still bounds where the vehicle's plans can be.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import (
    Claim,
    Clearance,
    Observation,
    Plan,
    Prediction,
    Sighting,
    Status,
    VehicleState,
)
from pdmpc_core.scenario import Scenario
from pdmpc_planner.method.agents import Agent, Agents, Reservation, Shunting
from pdmpc_planner.safety.constraints import Neighbour

DEAF_AFTER = 10  # steps
_NOWHERE = Polygons()


class Heard(NamedTuple):
    prediction: Prediction
    step: int
    agent: Agent | None  # None for a car that is adrift, which has no plan
    new: Reservation | None = None
    claim: Polygons = _NOWHERE  # of such a car
    trials: Mapping[int, Plan] = {}  # by the number of the order; none need become its new plan

    def either_plan(self) -> Polygons:
        """Holds the current plan and the new one, heard or not."""
        if self.agent is None:
            return self.claim
        return self.agent.occupancy.joined(self.new.occupancy) if self.new else self.agent.reach


class Neighbours:
    def __init__(self, scenario: Scenario, agents: Agents, shared: dict[int, Heard]) -> None:
        """Planners in one process hear the same predictions, and share what they make of them."""
        self._shared = shared
        self.heard: dict[int, Heard] = {}  # the latest of each vehicle
        self._scenario = scenario
        self._agents = agents
        self._first = scenario.first_vehicles
        self._last_in_touch = math.inf  # a step
        self._horizon = scenario.profile.horizon
        self._footprints = scenario.settings.constraint_rules == "paper"

    def hear(self, prediction: Prediction) -> bool:
        """Returns whether the prediction is sound."""
        vehicle = prediction.current.plan.vehicle
        known = self.heard.get(vehicle)
        if known is None or known.prediction.round < prediction.round:
            known = self._shared.get(vehicle)
            if known is None or known.prediction is not prediction:
                if (known := self._first_of_round(prediction)) is None:
                    return False
                self._shared[vehicle] = known
            self.heard[vehicle] = known
        if known.prediction.round != prediction.round:
            return True
        return not (prediction.trials or prediction.new_plan) or self._hear_decisions(
            known, prediction
        )

    def _first_of_round(self, prediction: Prediction) -> Heard | None:
        state = prediction.current
        scenario = self._scenario.of(state.plan.vehicle)
        agent = self._agents.of(state, prediction.speed, next(iter(prediction.shunt), None))
        if agent is None or (
            prediction.promise and not scenario.automaton.allows(prediction.promise)
        ):
            return None
        for claim in prediction.passage:
            if not claim.chain or len(claim.line) % 2 or not math.isfinite(sum(claim.line)):
                return None
        heard = Heard(prediction, state.plan.step, None if state.status == Status.ADRIFT else agent)
        if prediction.claim or prediction.shunt:
            moves = [move for shunt in prediction.shunt for move in shunt.moves]
            if not all(map(scenario.is_sound, (*prediction.claim, *moves))):
                return None
            for plan in prediction.claim:
                heard = heard._replace(claim=scenario.automaton.occupancy(plan))
        return heard

    def _hear_decisions(self, known: Heard, prediction: Prediction) -> bool:
        agent, trials = known.agent, prediction.trials
        if agent is None:
            return True
        if len(prediction.rows) != len(trials) or not all(
            map(agent.after, trials + prediction.new_plan)
        ):
            return False
        self.heard[agent.vehicle] = known._replace(
            new=agent.after(prediction.new_plan[0]) if prediction.new_plan else known.new,
            trials={**known.trials, **dict(zip(prediction.rows, trials, strict=True))},
        )
        return True

    def in_round(self, vehicle: int, number: int) -> Heard | None:
        heard = self.heard.get(vehicle)
        return heard if heard and heard.prediction.round == number else None

    def occupancies(self, number: int) -> dict[int, Polygons]:
        """Of the current plans that were heard in a round."""
        return {
            vehicle: heard.agent.occupancy
            for vehicle, heard in self.heard.items()
            if heard.agent and heard.prediction.round == number
        }

    def pass_over(self, first: int, second: int, own: Agent) -> bool:
        """Of two vehicles whose plans overlap, whether they do so only at different heights."""
        overpasses = self._scenario.overpasses
        one, other = (own if v == own.vehicle else self.heard[v].agent for v in (first, second))
        if overpasses is None or one is None or other is None:
            return False
        return not overpasses.overlap(one.plan, one.occupancy, other.plan, other.occupancy)

    def has_decided(self, vehicle: int, number: int, row: int | None) -> bool:
        """In a round for good, or for one of the orders that are explored in it."""
        heard = self.in_round(vehicle, number)
        return heard is not None and (heard.new is not None or row in heard.trials)

    def trials(self, clearance: Clearance, row: int) -> dict[int, Plan]:
        """What the predecessors have decided for one order."""
        return {
            vehicle: heard.trials[row]
            for vehicle in clearance.predecessors
            if (heard := self.in_round(vehicle, clearance.round)) and row in heard.trials
        }

    def new_plans(self, number: int, trials: Mapping[int, Plan]) -> dict[int, Reservation]:
        """Those of a round, taking the trials of vehicles that have not decided for good."""
        found = {}
        for vehicle, heard in self.heard.items():
            if heard.agent and heard.prediction.round == number:
                trial = trials.get(vehicle)
                if new := heard.new or (trial and heard.agent.after(trial)):
                    found[vehicle] = new
        return found

    def shunts(self, observation: Observation) -> dict[int, Shunting]:
        """The shunts that were announced lately."""
        of = self._scenario.of
        return {
            vehicle: Shunting(
                shunt, Polygons.lasting(map(of(vehicle).automaton.occupancy, shunt.moves))
            )
            for vehicle, heard in self.heard.items()
            for shunt in heard.prediction.shunt
            if observation.step - heard.step <= self._horizon
            and not self._is_apart(heard, observation)
        }

    def claims(self) -> dict[int, Claim]:
        """The latest of each robot."""
        return {v: claim for v, heard in self.heard.items() for claim in heard.prediction.passage}

    def are_out_of_earshot(self, observation: Observation) -> bool:
        """Whether the vehicle has stood for long among planners of which it hears none.

        It had better stop reporting then, since the others can pass a vehicle that does not replan.
        Of two that are cut off from each other, the one with the higher id does so first.
        """
        planning = [sighting.vehicle for sighting in observation.sightings if sighting.planning]
        rests = self._scenario.automaton.rests(observation.own.plan)
        if not (planning and rests) or any(self.in_round(v, observation.round) for v in planning):
            self._last_in_touch = observation.step
            return False
        patience = DEAF_AFTER * (3 if observation.vehicle < planning[0] else 1)
        self._last_in_touch = min(self._last_in_touch, observation.step)
        return observation.step - self._last_in_touch > patience

    def forget_the_far(self, observation: Observation) -> None:
        near = {sighting.vehicle for sighting in observation.sightings}
        self.heard = {
            vehicle: heard
            for vehicle, heard in self.heard.items()
            if vehicle in near or heard.prediction.round >= observation.round
        }

    def likely(self, observation: Observation) -> tuple[list[Agent], tuple[int, ...]]:
        """The best guess at the plans of those that drive, and those for whom it has none."""
        agents, strangers, bridges = [], [], self._scenario.overpasses
        for sighting in observation.sightings:
            heard = self.heard.get(sighting.vehicle)
            if heard is None or observation.step - heard.step > self._horizon:
                strangers += [sighting.vehicle] * (sighting.planning and not sighting.status)
            elif heard.agent is None or (bridges and self._is_apart(heard, observation)):
                continue
            elif heard.prediction.round == observation.round:
                agents.append(heard.agent)
            elif sighting.status < Status.ADRIFT and heard.step < observation.step:
                agents.append(self._later(heard, observation.step))
        return agents, tuple(strangers)

    def halted(self, observation: Observation) -> list[Agent]:
        """Those that are adrift and may soon drive on, as if at rest on their old routes."""
        found = []
        for sighting in observation.sightings:
            heard = self.heard.get(sighting.vehicle) if sighting.status == Status.ADRIFT else None
            if heard is None or any(car.id == sighting.vehicle for car in observation.blockages):
                continue
            if heard.agent and heard.prediction.round == observation.round:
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
        if strangers := {s.vehicle for s in observation.sightings} - self._first:
            unknown = strangers.difference(clearance.joined)  # to the coordinator
            idle |= dict.fromkeys(unknown, clearance.since)
        neighbours, parked = [], {}
        for sighting in observation.sightings:
            vehicle = sighting.vehicle
            if (heard := self.heard.get(vehicle)) and heard.agent is None:
                neighbours += self._unreported(sighting, heard)
            if heard and heard.prediction.round == observation.round:
                speaking = self._speaking(
                    heard, new_plans.get(vehicle), observation, clearance, idle
                )
                if self._scenario.overpasses:
                    speaking = self._screened(speaking, heard, observation)
                neighbours.append(speaking)
                # It speaks, but its car gets no plans.
                if sighting.status == Status.SILENT and not self._is_apart(heard, observation):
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
        self,
        heard: Heard,
        new: Reservation | None,
        observation: Observation,
        clearance: Clearance,
        idle: Mapping[int, int],
    ) -> Neighbour:
        """One that was heard in this round. Anchoring ranks above driving, and then goes by id."""
        vehicle, agent = heard.prediction.current.plan.vehicle, heard.agent
        anchoring = observation.own.status == Status.ADRIFT
        if agent is None:
            return Neighbour(
                vehicle, heard.claim, lower=anchoring and observation.vehicle < vehicle
            )
        lower, trusts, promise = anchoring, False, None
        if heard.prediction.coordinator == clearance.coordinator:  # or it knows another order
            new = agent if vehicle in idle else new
            lower = anchoring or vehicle in clearance.below
            trusts = vehicle in clearance.below and vehicle not in clearance.successors
            if vehicle in clearance.above and heard.prediction.promise:
                promise = agent.promised(heard.prediction.promise)
        footprint = agent.scenario.footprint(agent.plan.pose) if self._footprints else None
        decided = new.occupancy if new else None
        return Neighbour(
            vehicle, agent.bound, agent.occupancy, decided, lower, footprint, promise, trusts
        )

    def _silent(self, sighting: Sighting, observation: Observation, allowed: int) -> Neighbour:
        """One that was not heard in this round, and was last allowed to replan for that step."""
        vehicle, step = sighting.vehicle, observation.step
        heard = self.heard.get(vehicle)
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
