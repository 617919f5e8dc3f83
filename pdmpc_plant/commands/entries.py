"""Vehicles that join a running fleet, and those that leave it.

One that joins begins adrift, and its planner anchors it like any car that was put down. Until then
a simulated one is not on the road.
"""

import random
from collections.abc import Iterator

import numpy as np

from pdmpc_core.errors import CommandError
from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Command, Itinerary, Role, Status
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.route_book import RouteName
from pdmpc_core.routing.drawn import Drawer
from pdmpc_core.routing.network import Network
from pdmpc_core.routing.places import Places, lanes_at, pose_near
from pdmpc_core.scenario import Scenario
from pdmpc_plant.commands.goals import GIVE_UP_AFTER
from pdmpc_plant.commands.ledger import Ledger
from pdmpc_plant.commands.places import is_obstructed, place_of, shown, usable_lanes
from pdmpc_plant.commands.restrictions import Restrictions
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.cars import Cars
from pdmpc_plant.fleet.members import Members
from pdmpc_plant.fleet.peers import Peers


class Entries:
    def __init__(
        self,
        plans: AcceptedPlans,
        cars: Cars,
        members: Members,
        peers: Peers,
        restrictions: Restrictions,
        ledger: Ledger,
    ) -> None:
        self.joining: dict[int, Command] = {}
        self.leaving: dict[int, Command] = {}
        self._plans = plans
        self._scenario = plans.scenario
        self._cars = cars
        self._members = members
        self._peers = peers
        self._restrictions = restrictions
        self._ledger = ledger
        self._patience = GIVE_UP_AFTER * plans.scenario.profile.step_time  # s
        self._wished: dict[int, tuple[Lanelet, Pose]] = {}
        self._called: dict[int, float] = {}  # to join; in real time, since lock-step may race
        self._since: dict[int, int] = {}  # the step at which each was put down, or told to leave

    def is_in_fleet(self, vehicle: int) -> bool:
        return vehicle in self._plans.ahead(0)

    def join(self, command: Command) -> None:
        vehicle, scenario = command.vehicle, self._scenario.of(command.vehicle)
        by_hand = vehicle in scenario.missions and not scenario.missions[vehicle].cooperative
        if self.is_in_fleet(vehicle) or vehicle in self.joining or by_hand:
            what = "is driven by hand" if by_hand else "has not left the fleet"
            raise CommandError("in_fleet", f"vehicle {vehicle} cannot join: it {what}")
        if vehicle in scenario.spares or vehicle in scenario.driver_ids:
            raise CommandError("in_fleet", f"vehicle {vehicle} cannot join: the demand has its id")
        if not (self._peers.alone or vehicle in self._plans.states):
            text = f"vehicle {vehicle} cannot join: a new one needs one plant for all cars"
            raise CommandError("unsupported", text)
        self._wished.pop(vehicle, None)
        if (place := place_of(scenario, command)) and not self._cars.physical:
            closed, added = self._restrictions.closed, self._restrictions.added
            what = f"vehicle {vehicle}'s place"
            lane, *_ = usable_lanes(scenario, place, closed, added, what, command.lanelets)
            self._wished[vehicle] = lane, pose_near(lane, place)
        self._members.enlist(vehicle)
        self.joining[vehicle], self._called[vehicle] = command, self._members.last_heard
        measured = " and it is measured at rest on the road" * self._cars.physical
        self._ledger.accept(command, f"vehicle {vehicle} joins once its planner runs{measured}")

    def leave(self, command: Command) -> None:
        vehicle = command.vehicle
        self.abandon(vehicle, "superseded", "it was told to leave")
        self._ledger.accept(command, f"vehicle {vehicle} stops, and then leaves the fleet")
        self._plans.tasks.held.add(vehicle)
        self.leaving[vehicle], self._since[vehicle] = command, self._plans.step

    def abandon(self, vehicle: int, reason: str, why: str) -> None:
        for verb, commands in (("join", self.joining), ("leave", self.leaving)):
            if command := commands.pop(vehicle, None):
                self._ledger.fail(command, reason, f"vehicle {vehicle} does not {verb}: {why}")

    def review(self, vehicle: int, rests: bool) -> None:
        if vehicle in self.leaving:
            self._review_leaving(vehicle, rests)
        elif vehicle in self.joining and self.is_in_fleet(vehicle):
            self._review_anchoring(vehicle)
        elif vehicle in self.joining:
            self._review_arrival(vehicle)

    def _review_leaving(self, vehicle: int, rests: bool) -> None:
        if rests or not self.is_in_fleet(vehicle):
            self._take_off(vehicle)
            self._ledger.complete(self.leaving.pop(vehicle), f"vehicle {vehicle} has left", "left")
        elif self._waited(vehicle) > self._patience:
            self.abandon(vehicle, "blocked", f"it has not come to rest in {self._patience:g} s")

    def _review_arrival(self, vehicle: int) -> None:
        """Until its planner runs, and it has a place on the road."""
        physical, timeout = self._cars.physical, self._scenario.settings.network.startup_timeout
        pose = self._cars.expect(vehicle) if physical else self._place(vehicle)
        if not self._members.is_heard((Role.PLANNER, vehicle)):
            reason, why = "absent", "its planner has not come"
        elif pose is None and physical:
            reason, why = "absent", "it has not been measured at rest"
        elif pose is None:
            reason, why = "blocked", "no place has been open to it"
        elif self._put_down(vehicle, pose):
            return
        else:
            reason, why = "off_road", f"it is at {shown(pose)}, and has not come onto a lane"
        if self._members.last_heard - self._called[vehicle] > timeout:
            self._turn_away(vehicle, reason, f"{why} in {timeout:g} s")

    def _review_anchoring(self, vehicle: int) -> None:
        state = self._plans.states[vehicle]
        place = shown(state.plan.pose)
        if state.status != Status.ADRIFT:
            text = f"vehicle {vehicle} has joined at {place}"
            self._ledger.complete(self.joining.pop(vehicle), text, "joined")
        elif self._waited(vehicle) <= self._patience:
            return
        elif self._members.is_heard((Role.PLANNER, vehicle)):
            why = f"it has had no room to start from {place} for {self._patience:g} s"
            self._turn_away(vehicle, "blocked", why)
        else:
            self._turn_away(vehicle, "absent", "its planner has gone silent")

    def _waited(self, vehicle: int) -> float:
        return (self._plans.step - self._since[vehicle]) * self._scenario.profile.step_time

    def _turn_away(self, vehicle: int, reason: str, why: str) -> None:
        self._take_off(vehicle)
        self.abandon(vehicle, reason, why)

    def _take_off(self, vehicle: int) -> None:
        if vehicle in self._plans.states:
            self._plans.take_off(vehicle)
        self._members.relieve(vehicle)

    def _put_down(self, vehicle: int, pose: Pose) -> bool:
        """False if no route begins there."""
        plans, scenario, tasks = self._plans, self._scenario.of(vehicle), self._plans.tasks
        wish = self._wished.get(vehicle)
        if not (lanes := [wish[0]] if wish else lanes_at(scenario.corridors, pose)):
            return False
        route = scenario.book.name(self._itinerary(vehicle, lanes[0], pose))
        if route is None:
            return False
        if vehicle not in tasks.own or not scenario.book.itinerary(tasks.own[vehicle]).loop:
            tasks.own[vehicle] = tasks.along(vehicle, route)
        tasks.destinations.pop(vehicle, None)
        tasks.held.discard(vehicle)
        station = scenario.route(route).nearest(pose)
        plans.put_down(scenario.resting_plan(vehicle, plans.step, pose, route, station))
        if self._cars.physical:
            self._cars.admit(vehicle, pose)
        else:
            plans.entering[vehicle] = pose
        self._since[vehicle] = plans.step
        return True

    def _itinerary(self, vehicle: int, lanelet: Lanelet, pose: Pose) -> Itinerary:
        """A loop of the scenario if one passes there, since every node has built those."""
        scenario = self._scenario.of(vehicle)
        loops = [x for x in scenario.book.loops.values() if lanelet.id in x.lanelets]
        if loops:
            return loops[vehicle % len(loops)]
        generator = random.Random(scenario.settings.seed + vehicle)
        network = Network(scenario.book.routes, scenario.obstacles, generator)
        drawer = Drawer(network, Places(scenario.corridors, scenario.obstacles), generator)
        route = drawer.route_from(lanelet.id, pose)
        return route.itinerary if route else Itinerary((lanelet.id,), loop=False)

    def _place(self, vehicle: int) -> Pose | None:
        """The one that was asked for, or else the roomiest on the fleet's routes."""
        if vehicle in self._wished:
            return self._wished[vehicle][1]
        if not self._members.is_heard((Role.PLANNER, vehicle)):
            return None
        scenario, restrictions = self._scenario.of(vehicle), self._restrictions
        cars = [state.plan.pose for state in self._plans.ahead(0).values()]
        cars += [sighting.pose for sighting in self._peers.sightings()]
        poses = np.array(list(self._spots(scenario))).reshape(-1, 3)
        apart = poses[:, None, :2] - np.array(cars).reshape(-1, 3)[:, :2]
        room = np.hypot(*apart.T).min(axis=0, initial=np.inf)
        for x, y, yaw in poses[np.argsort(-room, kind="stable")].tolist():
            lanes = {lane.id for lane in lanes_at(scenario.corridors, (x, y))}
            free = not is_obstructed(scenario, (x, y, yaw), restrictions.added)
            if free and lanes.isdisjoint(restrictions.closed):
                return x, y, yaw
        return None

    def _spots(self, scenario: Scenario) -> Iterator[Pose]:
        """Outside crossings, and on the first half of a trip."""
        alike = [mission for v, mission in scenario.missions.items() if scenario.of(v) is scenario]
        for number in sorted({mission.route for mission in alike})[:20]:
            route, length = scenario.route(RouteName(number)), scenario.profile.length
            for station in np.arange(length, min(route.length, route.goal / 2), 2 * length):
                if not route.in_zone[route.index(station)]:
                    yield route.pose(station)
