"""Closed lanelets and added obstacles. The leading plant keeps them, and the others copy them.

Planners avoid an obstacle at once. But a car may be on that spot, or too near to stop, so the
obstacle is *placed*, for the judge and the views, only when every car is clear of it. One that
is moved is traffic like any other: it is placed from then on, wherever it goes.
"""

from pdmpc_core.errors import CommandError
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import FIRST_ADDED, Command, Obstacle, Plan, Survey
from pdmpc_core.text import quoted
from pdmpc_plant.commands.places import lanelet_named, shown
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.peers import Peers

MAX_OBSTACLES = 200  # since each survey holds them all


class Restrictions:
    def __init__(self, plans: AcceptedPlans, peers: Peers) -> None:
        self.closed: tuple[int, ...] = ()
        self.added: tuple[Obstacle, ...] = ()
        self.placed: tuple[Obstacle, ...] = ()
        self._plans = plans
        self._peers = peers
        self._named: dict[str, Obstacle] = {}
        self._next_id = FIRST_ADDED
        self._since: dict[int, int] = {}  # the step at which each was added
        self._touched: dict[int, int] = {}  # the last step at which a car was not clear of it
        self._cleared: set[int] = set()
        self._moved: set[int] = set()

    @property
    def touched(self) -> tuple[int, ...]:
        return tuple([o.id for o in self.added if o.id not in self._cleared])

    def copy(self, leader: Survey) -> None:
        self.closed, self.added = leader.closed, leader.added

    def close(self, command: Command) -> str:
        self.closed = tuple(sorted({*self.closed, *self._both_ways(command)}))
        return f"{_lanelets(command)} closed"

    def open(self, command: Command) -> str:
        self.closed = tuple(sorted(set(self.closed) - self._both_ways(command)))
        return f"{_lanelets(command)} open"

    def add(self, command: Command) -> str:
        """One that has the name already is moved."""
        if command.name not in self._named and len(self._named) >= MAX_OBSTACLES:
            raise CommandError("too_many", f"there are {MAX_OBSTACLES} added obstacles already")
        profile, (x, y, yaw, *_) = self._plans.scenario.profile, (*command.place, 0.0)
        size = command.length or profile.length, command.width or profile.width
        if known := self._named.get(command.name):
            number, what = known.id, "moved to"
            self._moved.add(number)
        else:
            number, what = self._next_id, "added at"
            self._next_id, self._since[number] = number - 1, self._plans.step
        self._named[command.name] = Obstacle(number, x, y, yaw, 0.0, *size)
        self.added = tuple(self._named.values())
        return f"obstacle {quoted(command.name)} is {what} {shown(command.place)}"

    def remove(self, command: Command) -> str:
        if self._named.pop(command.name, None) is None:
            text = f"no obstacle has been added as {quoted(command.name)}"
            raise CommandError("unknown_obstacle", text)
        self.added = tuple(self._named.values())
        return f"obstacle {quoted(command.name)} is removed"

    def review(self, delay: int) -> None:
        """The cars may drive plans that are `delay` steps old."""
        plans, ids = self._plans, {obstacle.id for obstacle in self.added}
        self._cleared &= ids
        self._moved &= ids
        self._since = {number: step for number, step in self._since.items() if number in ids}
        self._touched = {number: self._touched.get(number, plans.step) for number in ids}
        for obstacle in self.added:
            if obstacle.id not in self._cleared:
                if any(self._touches(state.plan, obstacle) for state in plans.on_road().values()):
                    self._touched[obstacle.id] = plans.step
                elif plans.step > self._touched[obstacle.id] + delay:
                    self._cleared.add(obstacle.id)
        self.placed = tuple(
            obstacle
            for obstacle in self._named.values()
            if obstacle.id in self._moved or self._are_all_clear_of(obstacle.id)
        )

    def _are_all_clear_of(self, number: int) -> bool:
        return number in self._cleared and self._peers.are_clear_of(number, self._since[number])

    def sort_out(self, plan: Plan, near: tuple[Obstacle, ...]) -> tuple[list[Obstacle], ...]:
        """Those that the plan is clear of, and those to brake for. A car drives off any other."""
        scenario, clear, ahead = self._plans.scenario.of(plan.vehicle), [], []
        for obstacle in near:
            if not self._touches(plan, obstacle):
                clear.append(obstacle)
            elif not scenario.footprint(plan.pose).overlaps(_ground(obstacle)):
                ahead.append(obstacle)
        return clear, ahead

    def _touches(self, plan: Plan, obstacle: Obstacle) -> bool:
        automaton = self._plans.scenario.of(plan.vehicle).automaton
        return bool(automaton.occupancy(plan).overlaps(_ground(obstacle)))

    def _both_ways(self, command: Command) -> set[int]:
        scenario = self._plans.scenario
        return scenario.road.both_ways(lanelet_named(scenario, n).id for n in command.lanelets)


def _ground(obstacle: Obstacle) -> Polygons:
    return Polygons([obstacle.outline])


def _lanelets(command: Command) -> str:
    listed = ", ".join(map(str, command.lanelets))
    return f"lanelets {listed} are" if command.lanelets[1:] else f"lanelet {listed} is"
