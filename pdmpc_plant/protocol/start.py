"""What holds up the start of a run.

Before step 0 a plant rehearses rounds until every planner has answered one, which proves its links,
and until every real car has been anchored where it stands.
"""

import math

from pdmpc_core.messages import Role, Stage, Status
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.cars import Cars
from pdmpc_plant.fleet.members import Members, names
from pdmpc_plant.fleet.peers import Peers


class Start:
    def __init__(self, plans: AcceptedPlans, cars: Cars, members: Members, peers: Peers) -> None:
        self.unproven = set(cars.vehicles)
        self.waiting_for = ""
        self.stage = Stage.LINKING  # as far as this plant's own cars and nodes go
        self.may_rehearse = False
        self.anchoring = False  # all that is left is for the planners to anchor their cars
        self._plans = plans
        self._cars = cars
        self._members = members
        self._peers = peers
        self._nodes_missing = True
        self._since = math.inf  # when the nodes last got further
        self._least_missing = math.inf

    def review(self, now: float) -> None:
        posts = self._members.absent()
        count = len(posts) + len(self.unproven)
        if count < self._least_missing or (self._cars.physical and not self._nodes_missing):
            self._since, self._least_missing = now, count
        # Without the leading plant, no node can be admitted.
        absent = (names(posts) if self._peers.run else "") or self._peers.unheard()
        silent = absent or names([(Role.PLANNER, vehicle) for vehicle in sorted(self.unproven)])
        missing = silent or self._cars.missing(self._plans)
        adrift = [v for v, state in self._plans.states.items() if state.status == Status.ADRIFT]
        refusals = {e.vehicle: e.text for e in self._members.events if e.kind == "car_stranded"}
        unanchored = "; ".join(
            f"a proper start: {refusals[v]}" if v in refusals else f"vehicle {v} to be anchored"
            for v in adrift
        )
        if missing:
            self.stage = Stage.LINKING if silent else Stage.MEASURING
        else:
            self.stage = Stage.ANCHORING if adrift else Stage.READY
        self.waiting_for = missing or unanchored or self._peers.unready()
        # No car is anchored until it is known where all the others stand.
        self.may_rehearse = not absent and min(self.stage, self._peers.stage()) != Stage.MEASURING
        if self.stage == Stage.READY:
            self._peers.compare(self._cars.lead)
        self.anchoring = not missing and bool(adrift) and refusals.keys().isdisjoint(adrift)
        self._nodes_missing = bool(silent)

    def is_overdue(self, now: float) -> bool:
        """Real cars get all the time that it takes to put them down."""
        timeout = self._plans.scenario.settings.network.startup_timeout
        return now - self._since > timeout and (self._nodes_missing or not self._cars.physical)
