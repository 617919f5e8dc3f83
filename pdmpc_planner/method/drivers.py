"""What a vehicle makes of attentive drivers, who keep to the rules and show where they turn."""

import math
from collections.abc import Iterator, Sequence

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Obstacle
from pdmpc_core.road.mission import SLOW
from pdmpc_core.road.stop_lines import gates_ahead
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.conflicts import Conflict
from pdmpc_core.scenario.habits import habits_of, wanted_speed
from pdmpc_core.scenario.lulls import Lulls
from pdmpc_core.scenario.paths import Body, Leader, contact, height_at, leader_of
from pdmpc_core.scenario.precedence import (
    QUEUE_GAP,
    Movement,
    Signals,
    at_lights,
    driver_movement,
    fleet_movement,
    goes_first,
    is_committed,
    is_overdue,
    last_wait,
    may_have_to_yield,
    meetings,
    queue_behind,
    wait_for,
)
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.driver_sets import reach_along
from pdmpc_planner.method.situation import AmongDrivers, Situation
from pdmpc_planner.safety.constraints import Ground

FOLLOWING = 1.5  # times its gentle braking, at which the reference expects a driver ahead to stop
ALONG = 0.7  # the cosine between the headings of two in one lane
UNHINDERED = 0.8  # of its wanted speed


def is_attentive(scenario: Scenario, car: Obstacle) -> bool:
    return 0 <= car.route < len(scenario.itineraries)


def is_in_traffic(scenario: Scenario, car: Obstacle, own: Agent) -> bool:
    """Whether it is attentive, and not slow of its own accord. Only such a one is overtaken."""
    if not is_attentive(scenario, car):
        return False
    wanted = wanted_speed(scenario, car.id)
    return wanted >= SLOW * own.speed or car.speed < UNHINDERED * wanted


def among_drivers(scenario: Scenario, situation: Situation, lulls: Lulls) -> Situation:
    """With their sets, and where it waits for them. Behind one that stands, its way ends."""
    cars = [car for car in situation.obstacles if is_attentive(scenario, car)]
    if not cars:
        return situation
    own, signals = situation.own, situation.signals
    me = fleet_movement(scenario, own.unannounced, own.speed, own.state.waited)
    moving = (other for other in situation.others if _moves(other))
    movers = [driver_movement(scenario, car) for car in cars]
    # Its own moving ends no lull, or it would lose its turn by taking it.
    movers += [fleet_movement(scenario, other.plan, other.speed, 0.0) for other in moving]
    resting = [each.plan.pose for each in (own, *situation.others) if not _moves(each)]
    movers = lulls.timed(movers, own.plan.step * scenario.profile.step_time, resting)[: len(cars)]
    bodies = [
        Body(car, height_at(scenario, mover.route, mover.station))
        for car, mover in zip(cars, movers, strict=True)
    ]
    halt, limits, sets, obstacles = situation.halt, [(math.inf, 0)], list[Ground](), set[int]()
    leader = _leader(scenario, own, me, bodies)
    if leader and leader.car.speed:
        onward = max(leader.speed, 0.0) ** 2 / (2 * FOLLOWING * habits_of(scenario).gentle)
        place = leader.contact + onward - QUEUE_GAP * scenario.profile.length
        limits.append((max(place, me.stop), leader.car.id))
    elif leader:
        halt = min(halt, max(queue_behind(me, leader.contact), me.stop))
    limits += _room_to_stop(scenario, situation, me, movers)
    standing = [body for body in bodies if not body.car.speed]
    for car, mover in zip(cars, (at_lights(scenario, m, signals) for m in movers), strict=True):
        if (
            is_overdue(scenario, mover)
            and _is_inside(scenario, me)
            and not (leader and leader.car is car)
        ):
            obstacles.add(car.id)  # it waits for this vehicle, which has to find a way past
        elif own.plan.reverse or not _follows(scenario, mover, own):
            conflicts = list(meetings(scenario, me, mover))
            if conflicts or reach_along(scenario, car, math.inf).overlaps(own.bound):
                bound = min([mover.bound, *_bounds(scenario, mover, standing, situation.others)])
                wait, cut = _settle(scenario, me, mover._replace(bound=bound), conflicts, signals)
                limits.append((wait, car.id))
                reach = reach_along(scenario, car, cut)
                sets += [(car.id, reach)] * reach.overlaps(own.bound)
    return situation._replace(
        obstacles=[o._replace(route=-1) if o.id in obstacles else o for o in situation.obstacles],
        halt=halt,
        drivers=AmongDrivers(sets, *min(limits)),
    )


def _leader(scenario: Scenario, own: Agent, me: Movement, bodies: Sequence[Body]) -> Leader | None:
    """Within a junction it queues behind none that stands on another lane, but steers past."""
    route, inside = me.route, _is_inside(scenario, me)

    def counts(car: Obstacle) -> bool:
        if inside and not car.speed:
            return math.cos(car.yaw - route.headings[route.index(route.nearest(car.pose))]) > ALONG
        return is_in_traffic(scenario, car, own)

    traffic = () if own.plan.detour else (body for body in bodies if counts(body.car))
    return leader_of(scenario, route, me.station, traffic)


def _room_to_stop(
    scenario: Scenario, situation: Situation, me: Movement, drivers: Sequence[Movement]
) -> Iterator[tuple[float, int]]:
    """Behind where a vehicle ahead would stand if it braked for a driver.

    It could not brake on ground that a follower has reserved.
    """
    (c, s), own = situation.own.heading, situation.own.plan
    gap = QUEUE_GAP * scenario.profile.length / 2
    for meeting, other in situation.neighbours:
        in_front = (other.plan.x - own.x) * c + (other.plan.y - own.y) * s > 0
        if not (meeting.crossing and in_front and math.cos(other.plan.yaw - own.yaw) > ALONG):
            continue
        ahead = fleet_movement(scenario, other.plan, other.speed, 0.0)
        if any(may_have_to_yield(scenario, ahead, each, situation.signals) for each in drivers):
            at = contact(me.route, me.station, _body(other, other.plan.pose))
            yield max(at + ahead.stop - ahead.station - gap, me.stop), other.vehicle


def _is_inside(scenario: Scenario, me: Movement) -> bool:
    """To the drivers it is in a junction once it cannot stop before the line."""
    route, last = me.route, me.stop - scenario.profile.length
    gate = next(gates_ahead(route, last), None)
    over = gate is not None and gate.station < me.stop < route.next_zone(gate.halt)
    return over or bool(route.in_zone[route.index(me.stop)])


def _settle(
    scenario: Scenario,
    me: Movement,
    driver: Movement,
    conflicts: Sequence[Conflict],
    signals: Signals,
) -> tuple[float, float]:
    """The stations at which the vehicle and the driver wait for each other."""
    own, theirs = math.inf, max(driver.bound, driver.stop)
    for conflict in conflicts:
        wait = wait_for(scenario, me, driver, conflict, signals)
        if wait < math.inf:
            own = min(own, wait)
        elif (
            driver.speed
            and me.station < conflict.own.enter
            and is_committed(driver, conflict.other, signals)
        ):
            continue
        # If it merges into a gap, it will be ahead in the driver's lane.
        elif conflict.merges or goes_first(scenario, me, driver, conflict, signals):
            last = last_wait(driver, conflict.other, signals)
            cut = last if driver.stop <= last else conflict.other.enter
            # On the path of one that is still coming, braking would only keep it there.
            clears = me.station >= conflict.own.enter and driver.station < conflict.other.enter
            theirs = min(theirs, cut if clears else max(cut, driver.stop))
    return own, theirs


def _moves(other: Agent) -> bool:
    return other.scenario.automaton.speed(other.plan) > 0


def _follows(scenario: Scenario, mover: Movement, own: Agent) -> bool:
    """Whether it has the vehicle ahead in its lane. Keeping the distance is then its duty."""
    at = contact(mover.route, mover.station, _body(own, own.plan.pose))
    if at > mover.station + scenario.look_ahead:
        return False
    heading = mover.route.headings[mover.route.index(at + mover.route.profile.length)]
    return math.cos(heading - own.plan.yaw) > ALONG


def _bounds(
    scenario: Scenario, mover: Movement, standing: Sequence[Body], fleet: Sequence[Agent]
) -> Iterator[float]:
    """Stations that it does not pass. One that has long been idle waits for the fleet."""
    route, station = mover.route, mover.station
    if is_overdue(scenario, mover):
        yield station
        return
    others = (body for body in standing if body.car.id != mover.vehicle)
    if leader := leader_of(scenario, route, station, others):
        yield leader.contact
    for other in fleet:
        if not other.plan.detour and _follows(scenario, mover, other):
            yield contact(route, station, _body(other, other.last_pose))


def _body(agent: Agent, pose: Pose) -> Obstacle:
    return Obstacle(0, *pose, 0.0, agent.route.profile.length, agent.route.profile.width)
