"""Where an attentive driver can be: along its route, from hardest braking to full acceleration."""

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Obstacle
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.habits import habits_of
from pdmpc_core.scenario.precedence import driver_movement, top_speed
from pdmpc_planner.search.way import Way

SPEEDING = 1.25  # times the limit
ASIDE = 0.2  # vehicle widths by which it may be off its route


@cached_in_first_argument(maxsize=1024)
def reach_along(scenario: Scenario, car: Obstacle, bound: float) -> Polygons:
    """At each step, if it does not pass the station `bound`."""
    habits, mover = habits_of(scenario), driver_movement(scenario, car)
    profile = mover.route.profile
    if bound <= car.station:
        return Polygons([car.outline])
    seconds = car.age + profile.horizon * profile.step_time
    sight = (car.speed + habits.brisk * seconds / 2) * seconds
    free = top_speed(scenario, mover._replace(speed=0.0), car.station + sight)
    top = max(SPEEDING * free, car.speed)
    way = Way(mover.route, car.station, None, sight + profile.length, profile, 0.0, ())
    sets = Polygons()
    for step in range(profile.horizon):
        begin = car.age + step * profile.step_time
        braking = min(begin, car.speed / habits.hardest)
        least = (car.speed - habits.hardest * braking / 2) * braking
        end = begin + profile.step_time
        rising = min(end, (top - car.speed) / habits.brisk)
        most = (car.speed + habits.brisk * rising / 2) * rising + top * (end - rising)
        first, last = (way.mark(min(car.station + ahead, bound)) for ahead in (least, most))
        sets = sets.joined(way.ground(first, last, ASIDE * profile.breadth, step))
    return sets
