"""Where and how fast single vehicles are told to drive, and how their goals end."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pdmpc_core.errors import CommandError
from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.polyline import stations
from pdmpc_core.messages import Command, Feedback, Itinerary, Plan, Status, Task
from pdmpc_core.road.route import Route
from pdmpc_core.road.route_book import RouteName
from pdmpc_core.routing.destinations import destination, navigator_for
from pdmpc_core.routing.places import by_likelihood
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import braking_distances
from pdmpc_plant.commands.ledger import Ledger
from pdmpc_plant.commands.places import place_of, shown, usable_lanes
from pdmpc_plant.commands.restrictions import Restrictions
from pdmpc_plant.fleet.accepted import DEADLOCKED_AFTER, AcceptedPlans

GIVE_UP_AFTER = 3 * DEADLOCKED_AFTER  # steps without progress
TRY_FOR = 9 * DEADLOCKED_AFTER  # steps after it first came near; it may have to go round a jam
LINGER = 5  # steps for which one that has arrived keeps its right of way, for a prompt next goal
CHECK_EVERY = 10  # steps, while a planner has yet to take a route to the goal


class _Goal(NamedTuple):
    command: Command
    distance: float  # m, when it was given
    closed: tuple[int, ...]  # the lanelets with which it was last found to be in reach
    checked: int  # the step of that
    tried: int = 0  # steps of driving since it first came near
    stranded: int = 0  # steps in a row for which it could not drive


class Goals:
    def __init__(self, plans: AcceptedPlans, restrictions: Restrictions, ledger: Ledger) -> None:
        self._plans = plans
        self._tasks = plans.tasks
        self._restrictions = restrictions
        self._ledger = ledger
        self._goals: dict[int, _Goal] = {}
        self._waits_from: dict[int, int] = {}  # a step

    def send(self, command: Command) -> None:
        vehicle, closed = command.vehicle, self._restrictions.closed
        scenario = self._plans.scenario.of(vehicle)
        place, what = place_of(scenario, command), f"the goal of vehicle {vehicle} at"
        command = command._replace(place=place)  # so that the receipts say where a lanelet is
        added = self._restrictions.added
        lanes = usable_lanes(scenario, place, closed, added, what, command.lanelets)
        # The id of a two-way lane names no direction, and a robot turns to its yaw at the end.
        yaw = place[2:] if scenario.profile.spins and not command.lanelets else ()
        for batch in by_likelihood(lanes, place[:2] if command.lanelets or yaw else place):
            ends = (destination(scenario.corridors, lanelet, place, closed) for lanelet in batch)
            if found := list(self._ways(vehicle, ends)):
                distance, name = min(found)
                break
        else:
            why = "no open road" if closed else "no road that it can drive"
            text = f"{what} {shown(place)} is out of reach: {why} leads to lanelet {lanes[0].id}"
            raise CommandError("unreachable", text)
        self.end(vehicle, "superseded", "it has another")
        self._tasks.destinations[vehicle], self._tasks.yaws[vehicle] = name, yaw
        self._goals[vehicle] = _Goal(command, max(distance, 0.0), closed, self._plans.step)
        self._release(vehicle)
        idle = "" if self._tasks[vehicle].speed else ", but its speed is 0"
        self._ledger.accept(command, f"vehicle {vehicle} is sent to {shown(place)}{idle}")

    def cancel(self, command: Command) -> str:
        self.end(command.vehicle, "cancelled", "it was cancelled")
        self._tasks.held.add(command.vehicle)
        return f"vehicle {command.vehicle} stops and waits"

    def carry_on(self, command: Command) -> str:
        vehicle, tasks = command.vehicle, self._tasks
        if vehicle in tasks.destinations and self._route(vehicle, tasks.own[vehicle]) is None:
            text = f"no open road leads vehicle {vehicle} back to its own route"
            raise CommandError("unreachable", text)
        self.end(vehicle, "superseded", "it returns to its own route")
        tasks.destinations.pop(vehicle, None)
        self._release(vehicle)
        return f"vehicle {vehicle} carries on along its own route"

    def set_speed(self, command: Command) -> str:
        vehicle, top = command.vehicle, self._plans.scenario.of(command.vehicle).automaton.top_speed
        self._tasks.own[vehicle] = self._tasks.own[vehicle]._replace(speed=command.speed)
        if vehicle not in self._tasks.held:
            self._release(vehicle)
        if command.speed > top + 1e-9:
            return f"vehicle {vehicle} aims for its top speed of {top:g} m/s, not {command.speed:g}"
        return f"vehicle {vehicle} aims for {command.speed:g} m/s"

    def end(self, vehicle: int, reason: str, why: str) -> None:
        """Give up its goal, if it has one."""
        self._waits_from.pop(vehicle, None)
        if goal := self._goals.pop(vehicle, None):
            self._tasks.held.add(vehicle)
            text = f"vehicle {vehicle} gives up its goal: {why}"
            self._ledger.fail(goal.command, reason, text)

    def review(self, vehicle: int, rests: bool, driving: bool) -> None:
        """`driving` is whether the fleet does."""
        plans, task = self._plans, self._tasks[vehicle]
        state, goal = plans.states[vehicle], self._goals.get(vehicle)
        seconds = GIVE_UP_AFTER * plans.scenario.profile.step_time
        rests &= state.status < Status.ADRIFT
        if goal and rests and plans.scenario.of(vehicle).at_goal(state.plan, task):
            del self._goals[vehicle]
            self._waits_from[vehicle] = plans.step + LINGER
            text = f"vehicle {vehicle} has reached its goal"
            self._ledger.complete(goal.command, text, "goal_reached")
        elif goal and driving and self._is_stranded(vehicle):
            self.end(
                vehicle, "blocked", f"it has had no planner or no usable pose for {seconds:g} s"
            )
        elif goal and plans.stuck_for(state) > seconds:
            self.end(vehicle, "blocked", f"it has not got on for {seconds:g} s")
        elif goal and driving and self._has_tried_enough(vehicle, task):
            self.end(vehicle, "blocked", "it has come near, but cannot get there")
        elif goal and not self._is_in_reach(vehicle, task):
            self.end(vehicle, "unreachable", "no open road leads there any more")
        if plans.step >= self._waits_from.get(vehicle, math.inf):
            self._tasks.held.add(vehicle)
        if rests and not self._tasks[vehicle].speed:
            plans.set_status(vehicle, Status.PARKED)

    def feedback(self, run: int) -> list[Feedback]:
        ids, poses, remaining = [], list[float](), []
        for vehicle, goal in self._goals.items():
            plan = self._plans.states[vehicle].plan
            ids.append(goal.command.id)
            poses += plan.pose
            remaining.append(self._remaining(vehicle, goal.distance))
        return [Feedback(run, self._plans.time, (*ids,), (*poses,), (*remaining,))] if ids else []

    def _ways(self, vehicle: int, ends: Iterable[Itinerary]) -> Iterator[tuple[float, RouteName]]:
        """The distance to each destination that is in reach, and its name."""
        pose = self._plans.states[vehicle].plan.pose
        for name in filter(None, map(self._plans.scenario.book.name, ends)):
            if route := self._route(vehicle, Task(**name._asdict(), sent=True)):
                yield route.goal - route.nearest(pose), name

    def _release(self, vehicle: int) -> None:
        plans = self._plans
        self._tasks.held.discard(vehicle)
        state, task = plans.states[vehicle], self._tasks[vehicle]
        arrived = not task.sent and plans.scenario.of(vehicle).at_goal(state.plan, task)
        if state.status == Status.PARKED and task.speed and not arrived:
            plans.place(state.plan)

    def _remaining(self, vehicle: int, unknown: float) -> float:
        if not self._is_on_its_way(vehicle):
            return unknown
        plan = self._plans.states[vehicle].plan
        return max(self._plans.scenario.of(vehicle).route(plan).goal - plan.station, 0.0)

    def _is_on_its_way(self, vehicle: int) -> bool:
        book, plan = self._plans.scenario.of(vehicle).book, self._plans.states[vehicle].plan
        return book.same_goal(
            book.itinerary(plan), book.itinerary(self._tasks.destinations[vehicle])
        )

    def _is_stranded(self, vehicle: int) -> bool:
        plans, goal = self._plans, self._goals[vehicle]
        unable = plans.states[vehicle].status in (Status.SILENT, Status.ADRIFT)
        unable |= plans.is_deserted(vehicle)
        self._goals[vehicle] = goal._replace(stranded=(goal.stranded + 1) * unable)
        return goal.stranded > GIVE_UP_AFTER

    def _has_tried_enough(self, vehicle: int, task: Task) -> bool:
        """Where the goal is taken, it would pass by and come round again for ever."""
        state, profile = self._plans.states[vehicle], self._plans.scenario.of(vehicle).profile
        goal, near = self._goals[vehicle], self._plans.scenario.of(vehicle).look_ahead
        waits = self._plans.stuck_for(state) < state.waited or not self._is_on_its_way(vehicle)
        if state.status != Status.DRIVING or not task.speed or (waits and profile.spins):
            return False
        if goal.tried or self._remaining(vehicle, math.inf) < near:
            self._goals[vehicle] = goal._replace(tried=goal.tried + 1)
        return goal.tried > TRY_FOR + near / task.speed / profile.step_time

    def _is_in_reach(self, vehicle: int, task: Task) -> bool:
        plans, closed, goal = self._plans, self._restrictions.closed, self._goals[vehicle]
        overdue = plans.step >= goal.checked + CHECK_EVERY and not self._is_on_its_way(vehicle)
        if closed == goal.closed and not overdue:
            return True
        self._goals[vehicle] = goal._replace(closed=closed, checked=plans.step)
        is_open = plans.scenario.book.itinerary(task).lanelets[0] not in closed
        return is_open and self._route(vehicle, task) is not None

    def _route(self, vehicle: int, task: Task) -> Route | None:
        """What its planner will find, unless something stands in the way."""
        scenario, plan = self._plans.scenario.of(vehicle), self._plans.states[vehicle].plan
        closed = dict.fromkeys(self._restrictions.closed, 0.0)
        navigator = navigator_for(scenario.book, task, closed, scenario.look_ahead)
        return navigator.onward(scenario.route(plan), plan.station, _stopping(scenario, plan))


def _stopping(scenario: Scenario, plan: Plan) -> list[Pose]:
    """The plan's poses up to where the vehicle could stand, if it braked after this step."""
    automaton = scenario.automaton
    (motion,) = automaton.motion([plan], scenario.profile.horizon)
    driven = stations(motion[:, :2])
    end = driven[automaton.samples] + braking_distances(automaton, plan.trims[1])[-1]
    return [(x, y, yaw) for x, y, yaw, _ in motion[driven <= end].tolist()]
