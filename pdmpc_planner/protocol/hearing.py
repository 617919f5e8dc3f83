# cython: annotation_typing=False, auto_pickle=True
"""What one planner has heard of the others: the latest sound prediction of each."""

import math
from collections.abc import Collection, Mapping

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Claim, Clearance, Plan, Prediction, Status
from pdmpc_core.scenario import Scenario
from pdmpc_planner.method.agents import Agent, Agents, Reservation

_NOWHERE = Polygons()


class Heard:
    """Of one vehicle in one round. It is never changed, since planners share it."""

    def __init__(
        self,
        prediction: Prediction,
        agent: Agent | None,
        claim: Polygons,
        new: Reservation | None,
        trials: Mapping[int, Plan],
    ) -> None:
        self.prediction = prediction
        self.round, self.step = prediction.round, prediction.current.plan.step
        self.agent = agent  # None for a car that is adrift, which has no plan
        self.claim = claim  # of such a car
        self.new = new
        self.trials = trials  # by the number of the order; none need become its new plan

    def either_plan(self) -> Polygons:
        """Holds the current plan and the new one, heard or not."""
        if self.agent is None:
            return self.claim
        return self.agent.occupancy.joined(self.new.occupancy) if self.new else self.agent.reach


class Hearing:
    def __init__(self, scenario: Scenario, agents: Agents, shared: dict[int, Heard]) -> None:
        """Planners in one process hear the same predictions, and share what they make of them."""
        self.latest: dict[int, Heard] = {}  # by vehicle
        self._shared = shared
        self._scenario = scenario
        self._agents = agents

    def hear(self, prediction: Prediction, vehicle: int) -> bool:
        """From that vehicle. Returns whether the prediction is sound."""
        known, number = self.latest.get(vehicle), prediction.round
        if known is None or known.round < number:
            known = self._shared.get(vehicle)
            if known is None or known.prediction is not prediction:
                if (known := self._first_of_round(prediction)) is None:
                    return False
                self._shared[vehicle] = known
            self.latest[vehicle] = known
        if known.round != number or not (prediction.trials or prediction.new_plan):
            return True
        return self._hear_decisions(known, prediction)

    def _first_of_round(self, prediction: Prediction) -> Heard | None:
        state, shunts, ground = prediction.current, prediction.shunt, _NOWHERE
        scenario = self._scenario.of(state.plan.vehicle)
        agent = self._agents.of(state, prediction.speed, shunts[0] if shunts else None)
        if agent is None or (
            prediction.promise and not scenario.automaton.allows(prediction.promise)
        ):
            return None
        for claim in prediction.passage:
            if not claim.chain or len(claim.line) % 2 or not math.isfinite(sum(claim.line)):
                return None
        if prediction.claim or shunts:
            moves = [move for shunt in shunts for move in shunt.moves]
            if not all(map(scenario.is_sound, (*prediction.claim, *moves))):
                return None
            for plan in prediction.claim:
                ground = scenario.automaton.occupancy(plan)
        return Heard(prediction, None if state.status == Status.ADRIFT else agent, ground, None, {})

    def _hear_decisions(self, known: Heard, prediction: Prediction) -> bool:
        agent, new, trials = known.agent, known.new, known.trials
        if agent is None:
            return True
        if len(prediction.rows) != len(prediction.trials):
            return False
        for plan in prediction.trials + prediction.new_plan:
            if agent.after(plan) is None:
                return False
        if prediction.new_plan:
            new = agent.after(prediction.new_plan[0])
        if prediction.trials:
            trials = {**trials, **dict(zip(prediction.rows, prediction.trials, strict=True))}
        self.latest[agent.vehicle] = Heard(known.prediction, agent, known.claim, new, trials)
        return True

    def begin_round(self, number: int, near: Collection[int]) -> set[int]:
        """Forgets all that are not near. Returns those that have been heard in it already."""
        early = set()
        for vehicle, heard in list(self.latest.items()):
            if heard.round == number:
                early.add(vehicle)
            elif heard.round < number and vehicle not in near:
                del self.latest[vehicle]
        return early

    def in_round(self, vehicle: int, number: int) -> Heard | None:
        heard = self.latest.get(vehicle)
        return heard if heard is not None and heard.round == number else None

    def occupancies(self, number: int) -> dict[int, Polygons]:
        """Of the current plans that were heard in a round."""
        found = {}
        for vehicle, heard in self.latest.items():
            if heard.agent is not None and heard.round == number:
                found[vehicle] = heard.agent.occupancy
        return found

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
        for vehicle, heard in self.latest.items():
            if heard.agent is None or heard.round != number:
                continue
            if heard.new is not None:
                found[vehicle] = heard.new
            elif vehicle in trials and (new := heard.agent.after(trials[vehicle])):
                found[vehicle] = new
        return found

    def claims(self) -> dict[int, Claim]:
        """The latest of each robot."""
        return {v: claim for v, heard in self.latest.items() for claim in heard.prediction.passage}
