"""Blocked roads, slow vehicles and two-way roads."""

import numpy as np
import pytest
from driving import ARMS, OUTER_LANE, THROUGH_NORTH_ARM, Fleet
from map_files import commonroad, lanelet, lanelet2, straight

import pdmpc
from pdmpc_core.messages import FleetState, Status
from pdmpc_core.scenario import build_scenario

NORTH_ARM = ARMS[0]


def lanelets_of(fleet, vehicle):
    return set(fleet.scenario.book.itinerary(fleet.states[vehicle].plan).lanelets)


@pytest.mark.parametrize("arm", ARMS[:2])
def test_all_take_another_road_if_one_is_closed(arm):
    summary = pdmpc.simulate(duration=25, obstacles=[arm])
    assert (summary.faults, summary.collisions, summary.contacts) == ({}, 0, 0)
    assert summary.mean_speed > 0.58


def test_nobody_drives_into_a_closed_road_that_it_can_avoid():
    fleet = Fleet(
        fleet=[{"id": 1, "route": THROUGH_NORTH_ARM, "reroute": True}], obstacles=[NORTH_ARM]
    )
    assert fleet.drive(20)[1] > 12
    assert lanelets_of(fleet, 1).isdisjoint({13, 14}) and fleet.motion()[0, :, 3].min() >= 0
    assert "vehicle 1 takes route" in fleet.events("rerouted")[0].text


def test_a_listed_route_is_kept():
    wall = NORTH_ARM | {"x": 2.25, "width": 0.6}
    fleet = Fleet(fleet=[{"id": 1, "route": THROUGH_NORTH_ARM}], obstacles=[wall])
    fleet.drive(16)
    assert not fleet.events("rerouted") and fleet.all(FleetState)[-1].deadlocked == (1,)
    # The wall stands just behind a bend, and leaves no way round.
    assert not any(state.vehicles[0].plan.detour for state in fleet.all(FleetState))


def test_a_road_that_a_dead_planner_blocks_is_avoided_from_afar_and_taken_again_later():
    entries = [
        {"id": 1, "route": THROUGH_NORTH_ARM, "start": 22, "reroute": True},
        {"id": 2, "route": THROUGH_NORTH_ARM, "start": [2.475, 3.0]},
    ]
    fleet = Fleet(fleet=entries)
    fleet.drive(0)
    del fleet.nodes[2]
    assert fleet.drive(8)[1] > 4 and 16 not in lanelets_of(fleet, 1)
    fleet.start(2)
    fleet.drive(15)
    assert fleet.states[1].plan.route == fleet.scenario.missions[1].route


def test_a_trip_takes_another_road_to_its_goal():
    entries = [{"id": 1, "start": 90, "goal": 64}, {"id": 2, "start": [2.25, 1.85, 0], "speed": 0}]
    entries.append({"id": 3, "start": [2.55, 1.775, 0], "speed": 0})
    fleet = Fleet(fleet=entries)
    fleet.drive(30)
    assert fleet.states[1].status == Status.GONE and fleet.events("rerouted")
    assert np.hypot(fleet.states[1].plan.x - 3.8, fleet.states[1].plan.y - 1.7) < 0.45


def test_a_plan_brings_its_new_route_along():
    entry = {"id": 1, "route": THROUGH_NORTH_ARM, "reroute": True}
    fleet = Fleet(fleet=[entry], obstacles=[NORTH_ARM])
    assert fleet.drive(3)[1] > 1.5 and fleet.events("rerouted")
    plan = fleet.states[1].plan
    fresh = build_scenario(fleet.scenario.settings)  # which has heard nothing of this run
    assert plan.found and fresh.is_sound(plan) and not fresh.is_sound(plan._replace(found=()))
    assert not any(e.fault for state in fleet.all(FleetState) for e in state.events)


@pytest.mark.parametrize("cooperative", [True, False])
def test_a_slow_vehicle_is_overtaken(cooperative):
    slow = {"id": 2, "route": OUTER_LANE, "start": 4, "speed": 0.15, "cooperative": cooperative}
    fleet = Fleet(fleet=[{"id": 1, "route": OUTER_LANE}, slow])
    assert fleet.drive(10)[1] > 5.5 and not fleet.states[1].plan.detour
    assert fleet.overlapping_plans() == []


@pytest.mark.parametrize("kind", ["single-speed", "rolling"])
@pytest.mark.parametrize("speed", [0.05, 0.15, 0.3])
def test_a_vehicle_slower_than_its_slowest_trim_hops_at_about_its_speed(kind, speed):
    fleet = Fleet(fleet=[{"id": 1, "route": OUTER_LANE, "speed": speed}], automaton={"kind": kind})
    assert fleet.drive(20)[1] / 20 == pytest.approx(speed, rel=0.3)


def saved(folder, name, text):
    (folder / name).write_text(text)
    return str(folder / name)


@pytest.mark.parametrize("oncoming_from", [45, 80, 110, 300])
def test_the_oncoming_lane_is_used_for_overtaking_only_while_it_is_free(tmp_path, oncoming_from):
    back = lanelet(2, [(400, 1.75), (0, 1.75)], [(400, 5.25), (0, 5.25)])
    road = saved(tmp_path, "road.xml", commonroad(straight(1, 0, 400), back))
    entries = [
        {"id": 1, "route": [1], "start": [5, 0]},
        {"id": 2, "route": [1], "start": [25, 0], "speed": 1.5},
        {"id": 3, "route": [2], "start": [oncoming_from, 3.5]},
    ]
    fleet = Fleet(map=road, fleet=entries)
    undisturbed = Fleet(map=road, fleet=entries[2:])
    seconds = min(oncoming_from / 6 - 2, 20)
    assert fleet.drive(seconds)[3] == pytest.approx(undisturbed.drive(seconds)[3], abs=1)
    fleet.drive(20)
    assert fleet.states[1].plan.x > fleet.states[2].plan.x + 10 and fleet.overlapping_plans() == []


def two_way(folder, *widths):
    """Stretches of 60 m, each as wide as given but for a funnel at its ends."""
    lanes = {}
    for k, width in enumerate(widths):
        ends = [max(widths[max(k - 1, 0)], width), width, width, max(widths[k : k + 2])]
        xs = [60 * k + x for x in (0, 10, 50, 60)]
        bounds = ([(x, side * w / 2) for x, w in zip(xs, ends, strict=True)] for side in (1, -1))
        lanes[k + 1] = (*bounds, {"one_way": "no"})
    return saved(folder, "road.osm", lanelet2(lanes))


@pytest.mark.parametrize(("drive_on", "side"), [("right", -1), ("left", 1)])
def test_vehicles_keep_their_side_of_a_two_way_road(tmp_path, drive_on, side):
    entries = [
        {"id": 1, "start": [10, 0, 0], "goal": [110, 0]},
        {"id": 2, "start": [110, 0, 3.14], "goal": [10, 0]},
    ]
    fleet = Fleet(map=two_way(tmp_path, 7, 7), fleet=entries, drive_on=drive_on)
    fleet.drive(10)
    assert [s.plan.y for s in fleet.states.values()] == pytest.approx(
        [1.75 * side, -1.75 * side], abs=0.3
    )
    fleet.drive(15)
    assert len(fleet.events("arrived")) == 2


@pytest.mark.parametrize("head_start", [0, 7, 25])
def test_vehicles_take_turns_where_it_is_too_narrow_for_two(tmp_path, head_start):
    east = [{"id": k, "start": [8 * k + head_start, -1.75, 0], "goal": [290, 0]} for k in (1, 2)]
    west = [{"id": k + 2, "start": [300 - 8 * k, 1.75, 3.14], "goal": [10, 0]} for k in (1, 2)]
    fleet = Fleet(map=two_way(tmp_path, 7, 7, 3.5, 7, 7), fleet=east + west)
    fleet.drive(100)
    assert len(fleet.events("arrived")) == 4 and fleet.overlapping_plans() == []
    assert min(state.motion[3::4].min(initial=0) for state in fleet.all(FleetState)) == 0
