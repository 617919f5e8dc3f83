import numpy as np
import pytest
from benchmark_files import goal, problem, rectangle
from map_files import commonroad, curve, lanelet
from rule_maps import refs, two_lanes

from pdmpc_core.messages import Task
from pdmpc_core.routing.destinations import destination, navigator_for
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings


@pytest.fixture
def built(tmp_path):
    def build(lanes, *entries, **settings):
        (tmp_path / "map.xml").write_text(commonroad(*lanes))
        fleet = [{"id": 1, **entry} for entry in entries]
        return build_scenario(
            load_settings(None, {"map": tmp_path / "map.xml", "fleet": fleet, **settings})
        )

    return build


def changes_at(scenario):
    """The x at which the first vehicle's line crosses to the left lane."""
    points = scenario.route(scenario.missions[1]).points
    return points[np.argmax(points[:, 1] > 1.75), 0]


@pytest.mark.parametrize("dashed", range(3))
def test_lanes_are_changed_where_the_marking_is_dashed(built, dashed):
    lanes = two_lanes(*("dashed" if k == dashed else "solid" for k in range(3)))
    assert changes_at(built(lanes, {"start": 10, "goal": 22})) // 100 == dashed


@pytest.mark.parametrize("entry", [{"start": 10, "goal": 21}, {"route": [10, 20, 21]}])
def test_a_marking_is_crossed_if_there_is_no_other_way(built, entry):
    assert 0 < changes_at(built(two_lanes("solid", "solid"), entry)) < 200


def test_a_change_that_needs_room_takes_it_where_the_marking_is_dashed(built):
    lanes = two_lanes("dashed", "dashed", "solid", length=(0, 100, 104, 200))
    assert 90 < changes_at(built(lanes, {"route": [10, 11, 21, 22]})) < 104


def test_a_drawn_start_has_a_lawful_way_to_its_goal(built):
    for seed in range(4):
        scenario = built(two_lanes("solid", "solid"), {"goal": 21}, seed=seed)
        assert scenario.missions[1].start[1] == pytest.approx(3.5, abs=0.1)


def way_round():
    """From the end of the right lane to the beginning of the left one."""
    poses = (
        (100, 0),
        (130 - 30j, -np.pi / 2),
        (100 - 60j, -np.pi),
        (-60j, -np.pi),
        (-31.75 - 28.25j, -1.5 * np.pi),
        (3.5j, -2 * np.pi),
    )
    links = [refs("predecessor", 10), "", "", "", refs("successor", 20)]
    return [
        lanelet(30 + k, *curve(*poses[k : k + 2], 3.5), own + refs("successor", 31 + k) * (k < 4))
        for k, own in enumerate(links)
    ]


ROUND = (10, 30, 31, 32, 33, 34, 20)


@pytest.mark.parametrize(("rules", "path"), [(True, ROUND), (False, (10, 20))])
def test_any_way_round_is_better_also_for_a_goal_by_command(built, rules, path):
    lanes = [*two_lanes("solid"), *way_round()]
    scenario = built(lanes, {"start": 10, "goal": 20}, traffic_rules=rules)
    assert scenario.itineraries[scenario.missions[1].route].lanelets == path
    there = destination(scenario.corridors, scenario.road.lanelets[20], (80, 3.5), ())
    number, found = scenario.book.name(there)
    navigator = navigator_for(scenario.book, Task(number, sent=True, found=found), {}, 50)
    assert navigator.route_from(10, 5).itinerary.lanelets == path


@pytest.mark.parametrize(("steps", "path"), [(900, ROUND), (80, (10, 20))])
def test_a_planning_problem_goes_round_if_it_has_the_time(tmp_path, steps, path):
    task = problem(goal(rectangle(10, 2, at=(80, 3.5)), time=(0, steps)))
    (tmp_path / "a.xml").write_text(commonroad(*two_lanes("solid"), *way_round(), task))
    scenario = build_scenario(load_settings(None, {"map": tmp_path / "a.xml"}))
    assert scenario.itineraries[scenario.missions[1].route].lanelets == path
