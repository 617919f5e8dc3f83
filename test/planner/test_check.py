import pytest
from driving import OUTER_LANE, scenario_of

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.messages import OFF_ROUTE, Itinerary
from pdmpc_planner.safety.check import anchor_objection, objection
from pdmpc_planner.safety.constraints import Constraints

FREE = Constraints(())
EVERYWHERE = Polygons([rectangle(100, 100)])
START = 2.0, 3.895, 0.0


@pytest.fixture(scope="module")
def scenario():
    fleet = [{"id": 1, "route": OUTER_LANE, "start": list(START)}]
    return scenario_of(fleet=fleet, obstacles=[{"x": 2.75, "y": 3.895}])


def resting(scenario, pose=START):
    return scenario.resting_plan(1, 5, pose, scenario.missions[1], 0.0)


def moving(scenario, steps, speed=0.8, steering=0.0, pose=START):
    trim = scenario.automaton.trims.index(pytest.approx((speed, steering)))
    return resting(scenario, pose)._replace(trims=(0, *[trim] * steps, *[0] * (7 - steps)))


def test_a_plan_on_a_free_road_passes(scenario):
    assert objection(scenario, moving(scenario, 2), resting(scenario), FREE) == ""


@pytest.mark.parametrize(
    ("plan", "why"),
    [
        (lambda s: moving(s, 4), "touches an obstacle"),
        (lambda s: moving(s, 2, 0.4, 0.6), "crosses the edge of the road"),
        (lambda s: moving(s, 2, -0.2), "not in the gear"),
        (lambda s: moving(s, 7), "malformed"),
        (lambda s: moving(s, 2)._replace(x=2.01), "does not start where"),
        (lambda s: moving(s, 2)._replace(step=6), "does not start where"),
        (lambda s: moving(s, 2)._replace(reverse=True), "malformed"),
    ],
)
def test_a_bad_plan_is_named(scenario, plan, why):
    assert why in objection(scenario, plan(scenario), resting(scenario), FREE)


def test_a_neighbours_plan_binds_everywhere_and_its_reach_outside_the_current_plan(scenario):
    longer, shorter = moving(scenario, 2), moving(scenario, 1)
    behind = scenario.footprint((1.8, 3.895, 0.0))
    held = scenario.automaton.occupancy(shorter)
    assert "vehicle 7" in objection(scenario, longer, shorter, Constraints([(7, behind)]))
    assert objection(scenario, longer, shorter, Constraints((), [(7, behind)], held)) == ""
    assert "vehicle 7" in objection(
        scenario, longer, shorter, Constraints((), [(7, EVERYWHERE)], held)
    )


def test_a_detour_is_given_up_only_inside_the_corridor():
    scenario = scenario_of(fleet=[{"id": 1, "route": [90, 95, 69, 64, 62]}])
    route = scenario.route(scenario.missions[1])
    x, y, yaw = route.pose(0.5)
    own_lane, oncoming = (resting(scenario, (x, y + side, yaw)) for side in (0, 0.3))
    assert objection(scenario, own_lane, own_lane._replace(detour=(0.1,)), FREE) == ""
    assert "road" in objection(scenario, oncoming, oncoming._replace(detour=(0.1,)), FREE)


def test_another_route_is_taken_only_inside_its_corridor(scenario):
    inner, crossing = (scenario.book.name(Itinerary(way, False)) for way in ((27, 1), (90, 95)))
    current = moving(scenario, 2)
    assert objection(scenario, current._replace(**inner._asdict()), current, FREE) == ""
    assert "road" in objection(scenario, current._replace(**crossing._asdict()), current, FREE)


@pytest.mark.parametrize(("y", "allowed"), [(3.93, True), (3.915, False)])
def test_only_a_vehicle_that_stands_over_the_edge_may_use_the_verge(scenario, y, allowed):
    off_route = resting(scenario, (2.0, y, 0.0))._replace(detour=OFF_ROUTE)
    outwards = off_route._replace(trims=moving(scenario, 1, 0.8, 0.12).trims)
    assert (objection(scenario, outwards, off_route, FREE) == "") == allowed


@pytest.mark.parametrize(
    ("pose", "why"),
    [
        (START, ""),
        ((2.75, 3.895, 0.0), "touches an obstacle"),
        ((2.0, 3.95, 0.0), "crosses the edge of the road"),
        ((0.1, 0.1, 0.0), "is off its route's road"),
    ],
)
def test_an_anchored_plan_is_checked_too(scenario, pose, why):
    assert anchor_objection(scenario, resting(scenario, pose), FREE) == why
