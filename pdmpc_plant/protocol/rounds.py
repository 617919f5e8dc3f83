"""The plant's side of one round: the proposals so far, and which of them its cars accept."""

import time
from collections.abc import Iterable

from pdmpc_core.messages import Observation, Outcome, Plan, Proposal, Status
from pdmpc_core.scenario import Scenario
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.cars import Cars, resting_pose


class OpenRound:
    def __init__(self, number: int, step: int, now: float) -> None:
        self.number = number
        self.step = step  # at which it closes
        self.opened = now
        self.observations: dict[int, Observation] = {}
        self.proposals: dict[int, Proposal] = {}
        self.overtaken = False  # by an emergency stop, so its plans start in the wrong places
        self.seconds = -1.0  # from the observations to the latest proposal
        self._begun = time.perf_counter()

    @property
    def complete(self) -> bool:
        return len(self.proposals) == len(self.observations)

    def ask(self, observations: Iterable[Observation]) -> None:
        self.observations = {observation.vehicle: observation for observation in observations}

    def unanswered(self) -> list[int]:
        return [vehicle for vehicle in self.observations if vehicle not in self.proposals]

    def take(self, proposal: Proposal, scenario: Scenario) -> bool:
        """Keep the proposal of a planner that was asked, if its car could drive the plan."""
        plan, scenario = proposal.plan, scenario.of(proposal.plan.vehicle)
        own = self.observations[plan.vehicle].own
        if not (scenario.is_sound(plan) and proposal.cost >= 0):
            return False
        if proposal.outcome == Outcome.KEPT:
            fits = plan.continues(own.plan) and plan.trims == own.plan.trims
        elif own.status == Status.ADRIFT:
            fits = plan.step == self.step and scenario.automaton.rests(plan)
        else:
            fits = plan.continues(own.plan)
        if fits and plan.vehicle not in self.proposals:
            self.proposals[plan.vehicle] = proposal
            self.seconds = time.perf_counter() - self._begun
        return fits

    def accepted(self, plans: AcceptedPlans) -> dict[int, Plan]:
        """The new plans of the cars that are on their plans. Each car takes its own.

        Only under the paper's rules does a proposal rely on others, and fall with them.
        """
        standing = {
            vehicle: proposal
            for vehicle, proposal in self.proposals.items()
            if not proposal.is_void and plans.states[vehicle].status < Status.ADRIFT
        }
        while void := [v for v, p in standing.items() if not all(map(standing.get, p.relies_on))]:
            for vehicle in void:
                del standing[vehicle]
        return {vehicle: proposal.plan for vehicle, proposal in standing.items()}

    def anchor(self, plans: AcceptedPlans, cars: Cars) -> list[int]:
        """Give their plans to the cars that were adrift and still stand there. Returns those."""
        anchored = []
        for vehicle, proposal in self.proposals.items():
            adrift = self.observations[vehicle].own.status == Status.ADRIFT
            adrift &= plans.states[vehicle].status == Status.ADRIFT  # or it has left since
            if adrift and proposal.outcome != Outcome.KEPT:
                pose, plan = resting_pose(plans, cars, vehicle), proposal.plan
                profile = plans.scenario.of(vehicle).profile
                if pose and profile.displacement(pose, plan.pose) <= profile.margin:
                    plans.place(plan)
                    plans.entering.pop(vehicle, None)
                    cars.anchor(vehicle, plan.pose)
                    anchored.append(vehicle)
        return anchored
