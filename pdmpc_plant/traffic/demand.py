"""Vehicles that come onto the map, or queue outside it, and leave at their goals.

A connected one takes the lowest id that is free, and with it a planner that runs already. A
hand-driven one takes the lowest of the ids after those.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pdmpc_core.messages import Event, Obstacle, Role, Status, Task, Trip
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.entrances import exit_station, finishing_time
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.members import Members
from pdmpc_plant.traffic.arrivals import Arrival, Queue
from pdmpc_plant.traffic.drivers import Drivers
from pdmpc_plant.traffic.entering import entry_plan


class _Underway(NamedTuple):
    transit: int
    due: float
    entered: float


class Demand:
    def __init__(self, plans: AcceptedPlans, members: Members, drivers: Drivers) -> None:
        scenario = self._scenario = plans.scenario
        self.events: list[Event] = []
        self._plans = plans
        self._members = members
        self._drivers = drivers
        self._queues = [
            Queue(stream, index, scenario.settings.seed)
            for index, stream in enumerate(scenario.streams)
        ]
        self._underway: dict[int, _Underway] = {}
        self._by_hand: dict[int, _Underway] = {}
        self._left_at: dict[int, int] = {}  # the step, by vehicle
        self._has_run_out = False

    @property
    def is_over(self) -> bool:
        return not (self._by_hand or any(queue.first for queue in self._queues))

    @property
    def queued(self) -> int:
        return sum(queue.length(self._plans.time) for queue in self._queues)

    def leave(self, drivers: Mapping[int, float]) -> list[Trip]:
        """Take off those whose noses would pass their goals within the coming step.

        The `drivers` have left at these times.
        """
        plans, gone = self._plans, sorted(drivers.keys() & self._by_hand)
        trips = [Trip(vehicle, *self._by_hand.pop(vehicle), drivers[vehicle]) for vehicle in gone]
        self._left_at |= dict.fromkeys(gone, plans.step)
        for vehicle, underway in list(self._underway.items()):
            (plan, status, _), task = plans.states[vehicle], plans.tasks[vehicle]
            scenario = self._scenario.of(vehicle)
            last = scenario.transits[underway.transit].last
            end = exit_station(scenario.route(plan), scenario, last)
            finished = None if task.sent else finishing_time(scenario, plan, end)
            if status == Status.GONE:  # at the end of another route, or by a command
                finished = plans.time if not task.sent and scenario.at_goal(plan, task) else None
            elif finished is None:
                continue
            plans.take_off(vehicle)
            del self._underway[vehicle]
            self._left_at[vehicle] = plans.step
            trips += [Trip(vehicle, *underway, finished)] if finished is not None else []
        return trips

    def enter(self, others: Sequence[Obstacle], closed: Collection[int]) -> None:
        """Each lane takes the vehicle that has waited the longest for it."""
        plans, scenario, tried = self._plans, self._scenario, set[int]()
        waiting = [q.first for q in self._queues if q.first and q.first.time <= plans.time]
        for arrival in sorted(waiting):
            transits = scenario.streams[arrival.stream].transits
            turn = plans.step % len(transits)
            for transit in transits[turn:] + transits[:turn]:
                lane = scenario.book.itinerary(scenario.transits[transit]).lanelets[0]
                if lane not in tried and lane not in closed:
                    tried.add(lane)
                    if self._admit(arrival, transit, others):
                        self._queues[arrival.stream].serve()
                        break

    def _admit(self, arrival: Arrival, index: int, others: Sequence[Obstacle]) -> bool:
        plans, transit = self._plans, self._scenario.transits[index]
        scenario = self._scenario.driving(transit)
        fleet = [state.plan for state in plans.ahead(0).values()]
        plan = entry_plan(scenario, transit, fleet, (*others, *self._drivers.cars), arrival.by_hand)
        if plan is None:
            return False
        vehicle = (
            next(self._unused(scenario, scenario.driver_ids), None)
            if arrival.by_hand
            else self._spare(scenario)
        )
        if vehicle is None:
            return False
        step_time = scenario.profile.step_time
        due = math.ceil(arrival.time / step_time - 1e-9) * step_time
        if arrival.by_hand:
            self._drivers.enter(vehicle, index, scenario.automaton.speed(plan))
            self._by_hand[vehicle] = _Underway(index, due, plans.time)
        else:
            plans.enter(plan._replace(vehicle=vehicle, step=plans.step), Task(transit.route))
            self._underway[vehicle] = _Underway(index, due, plans.time)
        return True

    def _unused(self, scenario: Scenario, ids: Iterable[int]) -> Iterator[int]:
        """Of a type. One that has just left is not, so that nobody takes the two for one."""
        latest = self._plans.step - self._scenario.profile.horizon
        for vehicle in (vehicle for vehicle in ids if scenario.of(vehicle) is scenario):
            taken = vehicle in self._underway or vehicle in self._by_hand
            if not taken and self._left_at.get(vehicle, latest) <= latest:
                yield vehicle

    def _spare(self, scenario: Scenario) -> int | None:
        for vehicle in self._unused(scenario, scenario.spares):
            if self._members.is_heard((Role.PLANNER, vehicle)):
                return vehicle
        if not self._has_run_out:
            count = sum(scenario.of(vehicle) is scenario for vehicle in scenario.spares)
            whose = f"the type {scenario.type_name}" if scenario.mixed else "the demand"
            text = f"all {count} planners of {whose} are busy, so vehicles "
            self.events.append(Event("planners_busy", 0, text + "wait outside; raise `planners`"))
        self._has_run_out = True
        return None
