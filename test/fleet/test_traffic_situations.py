import itertools

import numpy as np
import pytest
import referee
from driving import EASTWARDS, NORTHWARDS, OUTER_LANE, Fleet, scenario_of

import pdmpc
from pdmpc_core.messages import FleetState, Proposal, Schedule, Status
from pdmpc_core.scenario.anchoring import anchors


@pytest.mark.parametrize(("seed", "levels"), [(1, 1), (2, 4), (3, 0), (4, "auto")])
def test_twenty_vehicles_stay_apart_on_the_road_and_within_the_limit(tmp_path, seed, levels):
    csv = tmp_path / "run.csv"
    summary = pdmpc.simulate(seed=seed, levels=levels, duration=4, csv=csv)
    assert referee.collisions(csv) == []
    assert referee.off_road(csv, scenario_of(vehicles=1).road) == []
    assert summary.max_levels == levels if levels in (1, 4) else summary.max_levels > 4
    assert summary.mean_speed > 0.5


def test_dense_traffic_keeps_flowing():
    summary = pdmpc.simulate(seed=4, vehicles=30, duration=15)
    assert summary.collisions == 0 and summary.deadlocked == []
    assert summary.mean_speed > 0.6
    assert summary.longest_standstill < 7


def test_promises_and_slices_win_back_most_of_what_planning_in_parallel_costs():
    def speed(**settings):
        return pdmpc.simulate(duration=6, levels=1, **settings).mean_speed

    free, before = speed(rules="none"), speed(planning={"promises": False, "slices": False})
    assert free - speed() < 0.5 * (free - before)


def test_every_sequential_edge_leads_to_a_later_level_and_every_edge_down_the_ranks():
    fleet = Fleet(levels=3)
    fleet.drive(3)
    for schedule in fleet.all(Schedule):
        level = dict(zip(schedule.vehicles, schedule.levels, strict=True))
        assert max(level.values()) <= 3
        for above, below, _, sequential in schedule.edges:
            assert schedule.vehicles.index(above) < schedule.vehicles.index(below)
            assert level[above] < level[below] or not sequential


def test_under_the_papers_rules_a_whole_component_falls_back():
    fleet = Fleet(rules="paper")
    fleet.drive(8)
    assert fleet.overlapping_plans() == []
    proposals = {(p.plan.step, p.plan.vehicle): p for p in fleet.all(Proposal)}
    states, dragged = fleet.all(FleetState), 0
    for before, state in itertools.pairwise(states):
        for event in state.events:
            for neighbour in proposals[state.step, event.vehicle].relies_on:
                old, new = (s.vehicles[neighbour - 1].plan for s in (before, state))
                assert new.trims[:-1] == old.trims[1:]
                dragged += 1
    assert dragged


@pytest.mark.parametrize(
    ("rules", "progress"),
    [("reservations", "all"), ("paper", "none"), ("previous-plan", "none"), ("none", "route")],
)
def test_rules_stands_for_a_choice_of_constraints_and_of_progress_rules(rules, progress):
    other = "paper" if rules == "none" else "none"
    named = Fleet(vehicles=10, rules=rules)
    apart = Fleet(vehicles=10, rules=other, planning={"constraints": rules, "progress": progress})
    assert named.drive(3) == apart.drive(3)


def test_the_papers_constraints_are_safe_with_our_progress_rules():
    fleet = Fleet(rules="paper", planning={"progress": "all"})
    assert min(fleet.drive(8).values()) > 2
    assert fleet.overlapping_plans() == [] and not fleet.events("plan_rejected")
    assert any(schedule.yielding for schedule in fleet.all(Schedule))


def test_without_progress_rules_nobody_gives_way_and_reservations_still_hold():
    fleet = Fleet(planning={"progress": "none"})
    fleet.drive(5)
    assert fleet.overlapping_plans() == []
    assert not any(schedule.yielding for schedule in fleet.all(Schedule))


@pytest.mark.parametrize("kind", ["triple-speed", "realistic", "rolling"])
def test_the_other_automata_drive_too(kind):
    summary = pdmpc.simulate(vehicles=3, duration=4, automaton={"kind": kind})
    assert summary.collisions == 0 and summary.mean_speed > 0.3


def test_crossing_paths():
    fleet = Fleet(fleet=[{"id": 1, "route": EASTWARDS}, {"id": 2, "route": NORTHWARDS}])
    fleet.drive(12)
    assert fleet.overlapping_plans() == []
    assert len(fleet.events("arrived")) == 2


def test_passing_a_parked_vehicle():
    parked = {"id": 2, "route": OUTER_LANE, "start": [4.395, 2.2], "speed": 0}
    fleet = Fleet(fleet=[{"id": 1, "route": OUTER_LANE}, parked])
    gained = fleet.drive(12)
    assert gained[1] > 6 and gained[2] == pytest.approx(0, abs=0.01)
    assert fleet.overlapping_plans() == []
    assert not fleet.states[1].plan.detour


@pytest.mark.parametrize("vehicle", [1, 2, 3])
def test_a_vehicle_does_not_stall_without_looking_for_a_detour(vehicle):
    entry = {"id": vehicle, "route": OUTER_LANE, "start": [2.3, 3.895]}
    fleet = Fleet(fleet=[entry], obstacles=[{"x": 3.1, "y": 3.895}])
    assert fleet.drive(4)[vehicle] > 1.5
    assert not any(state.vehicles[0].plan.stalled for state in fleet.all(FleetState))


def test_a_detour_that_has_not_begun_ends_with_its_cause():
    parked = {"id": 2, "route": OUTER_LANE, "start": [3.1, 3.895], "speed": 0}
    fleet = Fleet(fleet=[{"id": 1, "route": OUTER_LANE, "start": [2.3, 3.895]}, parked])
    fleet.drive(0.2)
    plan = fleet.states[1].plan
    assert plan.detour and fleet.scenario.automaton.rests(plan)
    fleet.order("pause")
    fleet.tell("leave", vehicle=2)
    fleet.drive(0.6)
    fleet.order("resume")
    assert fleet.drive(2)[1] > 1
    plans = [state.vehicles[0].plan for state in fleet.all(FleetState)]
    assert np.ptp([plan.y for plan in plans if plan.x < 3.2]) < 0.04


def test_backing_up_to_get_around_an_obstacle_that_is_too_close():
    entry = {"id": 1, "route": OUTER_LANE, "start": [2.3, 3.895]}
    fleet = Fleet(fleet=[entry], obstacles=[{"x": 2.58, "y": 3.895}])
    assert fleet.drive(15)[1] > 2
    assert min(state.motion[3::4].min() for state in fleet.all(FleetState)) < 0


def test_a_blocked_road_is_reported_with_who_blocks_whom():
    queue = [{"id": 1, "route": OUTER_LANE, "start": [2.9, 3.895]}, {"id": 2, "route": OUTER_LANE}]
    fleet = Fleet(fleet=queue, obstacles=[{"x": 4.32, "y": 2.0, "length": 0.5, "width": 0.1}])
    fleet.drive(16)
    assert fleet.all(FleetState)[-1].deadlocked == (1, 2)
    first, second = sorted(fleet.events("deadlocked"), key=lambda event: event.vehicle)
    assert "an obstacle" in first.text and "vehicle 1" in second.text


def test_waiting_before_a_crossing_whose_exit_is_blocked_lets_cross_traffic_pass():
    entries = [{"id": 1, "route": EASTWARDS}, {"id": 2, "route": [68, *NORTHWARDS], "speed": 0.4}]
    fleet = Fleet(fleet=entries, obstacles=[{"x": 3.0, "y": 2.0, "length": 0.1, "width": 0.8}])
    while fleet.drive(1) and fleet.plant.time < 16 and not fleet.events("arrived"):
        pass
    states = fleet.states
    assert states[2].status == Status.GONE and states[1].plan.x < 1.85


def test_two_vehicles_nose_to_nose_in_a_crossing_get_out_of_it():
    fleet = Fleet(fleet=[{"id": 1, "route": EASTWARDS}, {"id": 2, "route": NORTHWARDS}])
    for vehicle, pose in ((1, (2.29, 1.775, 0.0)), (2, (2.475, 1.68, np.pi / 2))):
        fleet.plant.plans.place(anchors(fleet.scenario, vehicle, pose)[0][0])
    fleet.drive(20)
    assert len(fleet.events("arrived")) == 2 and fleet.overlapping_plans() == []


def test_following_and_crossing_a_driver_who_does_not_cooperate():
    entries = [
        {"id": 1, "route": OUTER_LANE},
        {"id": 2, "route": OUTER_LANE, "start": 4, "speed": 0.3, "cooperative": False},
        {"id": 3, "route": EASTWARDS},
        {"id": 4, "route": NORTHWARDS, "speed": 0.5, "cooperative": False},
    ]
    summary = pdmpc.simulate(fleet=entries, duration=12)
    assert summary.contacts == summary.collisions == 0
    assert summary.arrived == 1 and summary.mean_speed > 0.2
