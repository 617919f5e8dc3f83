"""Vehicles pass over and under each other freely, and still avoid all that they can meet."""

import numpy as np
import pytest
import shapely
from driving import Fleet, scenario_of
from map_files import commonroad
from overpass_maps import crossing, figure_of_eight, lane, text_of

from pdmpc.evaluation.facts import Facts, facts_of
from pdmpc.evaluation.judge import Judge
from pdmpc.evaluation.motion import Motion
from pdmpc.evaluation.statistics import RunStatistics
from pdmpc_core.maps import load_map, road_from_json, road_to_json
from pdmpc_core.messages import FleetState, Report
from pdmpc_core.road.heights import Heights, Separation
from pdmpc_core.road.route_book import RouteName
from pdmpc_core.scenario.anchoring import first_plan
from pdmpc_core.settings import Settings
from pdmpc_planner.safety import check
from pdmpc_planner.safety.constraints import Constraints

EAST, NORTH = {"id": 1, "route": [1]}, {"id": 2, "route": [2]}
# Lanelet 2 crosses 1 at the origin, climbs round a bend, and passes over it 30 m further east.
BEND = [(15 - 15 * np.cos(a), 5 + 15 * np.sin(a), 5 * a / np.pi) for a in np.linspace(0, np.pi, 20)]
ACROSS_AND_OVER = {1: lane((-40, 0, 0), (90, 0, 0)), 2: lane((0, -30, 0), *BEND, (30, -30, 5))}


@pytest.fixture
def saved(tmp_path):
    def save(lanes):
        (tmp_path / "map").write_text(lanes if isinstance(lanes, str) else text_of(lanes))
        return str(tmp_path / "map")

    return save


def summary_of(fleet):
    statistics = RunStatistics(facts_of(fleet.scenario), fleet.scenario.road)
    for state in fleet.all(FleetState):
        statistics.add_state(state)
    return statistics.summary()


def test_a_bridge_shares_no_ground_with_the_road_under_it(saved):
    lanes = crossing(6) | {3: lane((-60, 3.5, 6), (60, 3.5, 6)), 4: lane((60, 0, 6), (90, 0, 6))}
    lanes[2] = lane((0, -60, 12), (0, 60, 12))
    scenario = scenario_of(map=saved(lanes), fleet=[EAST, NORTH])
    road, corridors = scenario.road, scenario.corridors
    assert (road.lanelets[1].neighbours, road.lanelets[1].successors) == ((), ())
    assert shapely.bounds(corridors.surface(1))[3] == pytest.approx(1.75, abs=0.1)
    assert corridors.zone(1).is_empty
    edge = scenario.roadways.around(0, 0, scenario.route(RouteName(0))).edge
    assert np.abs(np.vstack(edge.outlines())[:, 1]).max() < 1.8


def test_heights_are_stored_and_scaled(saved):
    road = road_from_json(road_to_json(load_map(Settings(map=saved(crossing(6)), map_scale=0.5))))
    assert (road.headroom, *set(road.lanelets[2].heights)) == (1.25, 3)


@pytest.mark.parametrize(
    ("lanes", "warns"),
    [
        (crossing(1.5), False),
        ({1: lane((0, 0, 0), (200, 0, 20)), 2: lane((100, -9, 10), (100, 9, 10))}, False),
        (crossing(0) | {2: lane((0, -60, 0), (0, -2, 0), (0, 0, 9), (0, 2, 0), (0, 60, 0))}, True),
        (crossing(4) | {3: lane((-12, 0, 0), (-3, 1, 1.8), (0, 12, 4))}, True),
    ],
    ids=["too low", "a hill", "a spike", "a junction with noise"],
)
def test_heights_that_make_no_bridge_count_as_none(saved, lanes, warns):
    road = load_map(Settings(map=saved(lanes)))
    assert not road.headroom
    assert all(lanelet.heights is None for lanelet in road.lanelets.values())
    assert any("heights" in warning for warning in road.warnings) == warns


@pytest.mark.parametrize("height", [6, 1.5])
def test_two_that_cross_at_one_moment_mind_each_other_only_without_headroom(saved, height):
    fleet = Fleet(map=saved(crossing(height, half=25)), fleet=[EAST, NORTH])
    fleet.drive(6)
    summary, is_bridge = summary_of(fleet), height > 2.5
    assert (summary.collisions, summary.faults) == (0, {})
    assert (summary.min_distance is None) == is_bridge
    assert bool(fleet.overlapping_plans()) == is_bridge
    assert any(report.encounters for report in fleet.all(Report)) != is_bridge


@pytest.mark.parametrize("more", [{"speed": 0}, {"speed": 0.1, "cooperative": False}])
def test_a_car_that_stands_or_creeps_on_a_bridge_holds_nobody_up(saved, more):
    cars = [EAST | {"start": [0, 0]}, NORTH | {"start": [0, 0], **more}]
    fleet = Fleet(map=saved(crossing(6)), fleet=cars)
    assert fleet.drive(4)[1] > 8
    summary = summary_of(fleet)
    assert (summary.collisions, summary.contacts, summary.faults) == (0, 0, {})


def test_a_recorded_car_on_a_commonroad_bridge_holds_nobody_up(saved):
    def bound(tag, points):
        inner = "".join(f"<point><x>{x}</x><y>{y}</y><z>{z}</z></point>" for x, y, z in points)
        return f"<{tag}>{inner}</{tag}>"

    def state(tag, step):
        place = f"<position><point><x>0</x><y>{step / 100}</y></point></position>"
        turn = "<orientation><exact>1.57</exact></orientation>"
        speed = "<velocity><exact>0.1</exact></velocity>"
        return f"<{tag}>{place}{turn}{speed}<time><exact>{step}</exact></time></{tag}>"

    lanes = [
        f'<lanelet id="{n}">{bound("leftBound", left)}{bound("rightBound", right)}</lanelet>'
        for n, (left, right, _) in crossing(6).items()
    ]
    shape = "<shape><rectangle><length>4</length><width>2</width></rectangle></shape>"
    motion = f"{state('initialState', 0)}<trajectory>{state('state', 100)}</trajectory>"
    car = f'<dynamicObstacle id="9">{shape}{motion}</dynamicObstacle>'
    fleet = Fleet(map=saved(commonroad(*lanes, car)), fleet=[EAST | {"start": [-8, 0]}])
    assert fleet.drive(5)[1] > 14
    assert not summary_of(fleet).contacts


@pytest.mark.parametrize("lax", [False, True])
def test_two_roads_that_also_cross_at_grade_still_meet_there(saved, monkeypatch, lax):
    """The second is about to cross where the first stands, and either may reach a bridge."""
    if lax:  # as if two that pass over each other could meet nowhere
        exact = Heights.separation

        def nowhere(heights, own, other):
            return exact(heights, own, other) and Separation(other, other.within(-np.inf))

        monkeypatch.setattr(Heights, "separation", nowhere)
    cars = [{"id": 1, "route": [1], "start": [0, 0], "speed": 0.05}, NORTH | {"start": [0, -12]}]
    fleet = Fleet(map=saved(ACROSS_AND_OVER), fleet=cars)
    fleet.drive(5)
    assert bool(summary_of(fleet).collisions) == lax


def test_on_a_loop_over_itself_a_vehicle_minds_only_its_own_height(saved):
    starts = [-6, -6, 0.78], [0, 0, 0.78], [0, 0, 2.36]  # behind, ahead, and under that one
    cars = [{"id": k, "route": [*range(1, 9)], "start": at} for k, at in enumerate(starts, 1)]
    scenario = scenario_of(map=saved(figure_of_eight(6, size=110)), fleet=cars)
    own, ahead, under = (first_plan(scenario, vehicle) for vehicle in (1, 2, 3))
    ground = scenario.automaton.occupancy
    assert len(scenario.overpasses.screened(own, ahead, ground(ahead))) == len(ground(ahead))
    assert not scenario.overpasses.screened(own, under, ground(under))


def test_the_check_refuses_a_route_on_the_other_road(saved):
    storeys = {1: lane((0, 0, 0), (90, 0, 0)), 2: lane((0, 0, 6), (90, 0, 6))}
    scenario = scenario_of(map=saved(storeys), fleet=[EAST, NORTH])
    plan = first_plan(scenario, 1)
    assert not check.objection(scenario, plan, plan, Constraints(()))
    why = check.objection(scenario, plan._replace(route=1), plan, Constraints(()))
    assert "above or below" in why


@pytest.mark.parametrize(("x", "collides"), [(0, True), (30, False)])
def test_the_judge_tells_the_bridge_from_the_crossing_by_motion_alone(saved, x, collides):
    facts = Facts(4.5, 1.8, 0.5, 14, fleet=[1, 2], idle=[], obstacles=[])
    judge, way = (
        Judge(facts, load_map(Settings(map=saved(ACROSS_AND_OVER)))),
        np.linspace(-8, 0, 50),
    )
    north = 1 if x == 0 else -1
    samples = np.zeros((2, 50, 4))
    samples[0, :, 0] = x + way
    samples[1, :, :3] = np.column_stack([x + 0 * way, north * way, 0 * way + north * np.pi / 2])
    judge.add(Motion((1, 2), 49, samples), ())
    touches, distances = judge.verdict()
    assert (bool(touches), bool(distances)) == (collides, collides)
