"""Robots that turn on the spot: goals behind them, dead ends, yaws, and one-lane corridors."""

import math
from pathlib import Path

import numpy as np
import pytest
from corridors import BAY, RING, ROBOTS, corridors
from driving import OUTER_LANE, Fleet, scenario_of
from errands import run_errands

import pdmpc
from pdmpc_core.messages import Claim, FleetState, Itinerary, Outcome
from pdmpc_core.routing.places import lanes_at
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.navigation import Navigation
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.policy import passages
from pdmpc_planner.policy.claims import Claimant, before_first
from pdmpc_planner.protocol import decider
from pdmpc_planner.protocol.tools import problem_for
from pdmpc_planner.safety.constraints import Constraints
from pdmpc_planner.search.moves import spin


def reached(simulation, place, seconds):
    ticket, end = simulation.command("goal", vehicle=1, place=place), simulation.time + seconds
    while ticket.state == "accepted" and simulation.time < end:
        simulation.step()
    assert ticket.state == "done"
    return simulation.vehicles[1]


@pytest.mark.parametrize("angle", [0.1, -0.5, 1.4, math.pi, -2.0])
def test_a_spin_ends_as_near_to_its_angle_as_a_notch_allows_and_never_moves(angle):
    automaton, trim, turned = scenario_of(vehicles=1, **ROBOTS).automaton, 0, 0.0
    for _ in range(15):
        trims = spin(automaton, trim, angle - turned)
        assert automaton.allows(trims)
        x, y, turn = automaton.ends[automaton.maneuver[trims[:2]]]
        assert x == y == 0
        trim, turned = trims[1], turned + turn
    assert trim == 0 and turned == pytest.approx(angle, abs=0.0601)


def test_it_turns_round_for_a_goal_behind_it_even_in_a_one_way_lane():
    entry = {"id": 1, "route": OUTER_LANE, "start": [8.0, 11.685]}
    with pdmpc.Simulation(fleet=[entry], **ROBOTS) as simulation:
        simulation.step(1)
        x, y, *_ = simulation.vehicles[1]
        end = reached(simulation, (x - 0.4, y), 10)
        assert math.dist(end[:2], (x - 0.4, y)) < 0.12 and math.cos(end[2]) < -0.9
        simulation.command("carry_on", vehicle=1)
        simulation.step(8)
        assert simulation.vehicles[1][0] > x + 0.4 and not simulation.close().faults


def test_it_leaves_a_dead_end_and_ends_at_the_yaw_of_its_goal(tmp_path):
    entry = {"id": 1, "start": [2, 0.7, math.pi / 2], "goal": "bay"}
    with pdmpc.Simulation(fleet=[entry], **corridors(tmp_path, *BAY)) as simulation:
        assert math.dist(reached(simulation, (2, 1.5), 8)[:2], (2, 1.5)) < 0.1
        end = reached(simulation, (1, 0, 1.0), 20)
        assert math.dist(end[:2], (1, 0)) < 0.1 and end[2] == pytest.approx(1.0, abs=0.08)
        summary = simulation.close()
    assert (summary.faults, summary.off_road) == ({}, 0)


def test_a_fleet_entry_may_start_and_end_at_any_yaw(tmp_path):
    entry = {"id": 1, "start": [1, 0, 2.0], "goal": [1.8, 0, -1.0]}
    fleet = Fleet(fleet=[entry], **corridors(tmp_path, *BAY))
    fleet.drive(12)
    x, _, yaw = fleet.states[1].plan.pose
    assert fleet.events("arrived") and (x, yaw) == pytest.approx((1.8, -1.0), abs=0.08)


def swapped(folder, starts, seconds, **settings):
    """How many arrive, if each is bound for the far end of the corridor."""
    entries = [
        {"id": k, "start": [x, 0], "goal": "east" if x < 2 else "west"}
        for k, x in enumerate(starts, 1)
    ]
    fleet = Fleet(fleet=entries, **corridors(folder, *BAY), **settings)
    fleet.drive(seconds)
    assert fleet.overlapping_plans() == []
    assert min(state.motion[3::4].min(initial=0) for state in fleet.all(FleetState)) >= 0
    return len(fleet.events("arrived")), len(fleet.events("deadlocked"))


def test_two_swap_the_ends_of_a_corridor_by_its_bay(tmp_path):
    assert swapped(tmp_path, [0.3, 3.7], 60) == (2, 0)


def test_so_they_do_with_lost_messages_and_a_plant_for_each(tmp_path):
    assert swapped(tmp_path, [0.3, 3.7], 80, message_loss=0.05, plant_each=True) == (2, 0)


def test_one_that_makes_way_asks_the_next_to(tmp_path):
    assert swapped(tmp_path, [0.2, 3.0, 3.7], 90) == (3, 0)


@pytest.mark.parametrize("claims", [True, False])
def test_the_oldest_lets_out_one_that_is_boxed_in(tmp_path, monkeypatch, claims):
    if not claims:
        monkeypatch.setattr(decider, "taking_turns", lambda situation, *_: (situation, None))
    entries = [
        {"id": 1, "start": [3.2, 0], "goal": "east"},
        {"id": 2, "start": "east", "goal": "west"},
    ]
    fleet = Fleet(fleet=entries, **corridors(tmp_path, *BAY))
    fleet.drive(45)
    assert (len(fleet.events("arrived")) == 2 and not fleet.events("deadlocked")) == claims


@pytest.mark.parametrize("excused", [True, False])
def test_a_long_wait_for_one_that_gets_on_is_no_deadlock(tmp_path, monkeypatch, excused):
    if not excused:
        monkeypatch.setattr(passages.Errand, "is_excused", lambda *_: False)
    entries = [
        {"id": 1, "start": "west", "goal": "east"},
        {"id": 2, "start": "bay", "goal": "west"},
    ]
    long = corridors(tmp_path, BAY[0] | {"west": (-2.5, 0)}, BAY[1])
    summary = pdmpc.simulate(fleet=entries, duration=26, **long)
    assert summary.longest_standstill > 12 and ("deadlocked" not in summary.faults) == excused


def test_two_that_cannot_pass_anywhere_are_deadlocked(tmp_path):
    line = corridors(tmp_path, {"west": (0, 0), "east": (0.6, 0)}, ["01"])
    entries = [
        {"id": 1, "start": "west", "goal": "east"},
        {"id": 2, "start": "east", "goal": "west"},
    ]
    assert pdmpc.simulate(fleet=entries, duration=25, **line).deadlocked == [1, 2]


def test_a_robot_makes_way_for_a_car(tmp_path):
    car = {"id": 2, "profile": "lab-car", "width": 0.18, "start": [0.3, 0], "goal": "east"}
    entries = [{"id": 1, "start": [2.8, 0], "goal": "west"}, car | {"max_speed": 0.2}]
    fleet = Fleet(fleet=entries, **corridors(tmp_path, *BAY))
    fleet.drive(50)
    assert [event.vehicle for event in fleet.events("arrived")] == [2, 1]


def test_robots_reach_every_goal_in_corridors_that_they_use_both_ways(tmp_path):
    result = run_errands(60, vehicles=4, **corridors(tmp_path, *RING))
    assert len(result.misses) == result.given > 6 and np.median(result.misses) < 0.1
    assert (result.summary.collisions, result.summary.faults) == (0, {})


def test_a_robot_stops_where_its_claim_first_passes_another():
    out, back = np.linspace((0, 0.1), (2, 0.1), 21), np.linspace((2, 0), (0, 0), 21)
    other = Claimant(2, Claim(0, 0, (2,)), None, 1 + 0j, 0.4)
    assert before_first(np.vstack([out, back]), [other], 0.25) == (4, 2)


def test_a_robot_keeps_asking_the_same_one_until_that_is_off_its_claim():
    def asks(second, asked):
        others = {
            v: Claimant(v, Claim(0, 9, (v,)), None, place, 0.4)
            for v, place in [(2, 1), (3, second)]
        }
        line = np.linspace((0, 0), (3, 0), 31)
        return passages._claimed(Claim(0, 0, (1,)), line, others, 0.25, asked)[0].asks

    assert [asks(2, asked=0), asks(2, asked=3), asks(2 + 1j, asked=3)] == [2, 3, 2]


def test_a_robot_does_not_put_off_a_move_that_it_owes_before_turning(tmp_path):
    fleet = Fleet(
        fleet=[{"id": 1, "start": [1, 0, 0], "goal": "east"}], **corridors(tmp_path, *BAY)
    )
    fleet.run(until=0)
    scenario, state = fleet.scenario, fleet.states[1]
    sooner, later = (
        state.plan._replace(trims=(0,) * k + (9, 10, 9) + (0,) * (5 - k)) for k in (3, 4)
    )
    own, task = Agent(scenario, state._replace(plan=sooner)), scenario.missions[1].task
    back = scenario.book.routes[Itinerary((-own.route.itinerary.lanelets[0],), False)]
    situation = Situation(own, task, refuge=back)
    problem = problem_for(scenario)(situation, Constraints(()), 0.0, None)
    problem.stop = lambda: Decision(later, Outcome.OPTIMAL)
    assert Navigation(scenario).rerouted(problem, problem.stop()).plan.trims == sooner.trims


def test_robots_on_loops_all_get_on(tmp_path):
    eight = RING[0] | {"f": (4, 2)}, ["01", "12", "23", "30", "14", "45", "52"]
    summary = pdmpc.simulate(vehicles=4, duration=50, **corridors(tmp_path, *eight))
    assert (summary.collisions, summary.faults) == (0, {}) and summary.mean_speed > 0.08


@pytest.mark.parametrize("barred_by", ["robot", "command"])
def test_it_turns_round_for_another_corridor_if_its_own_is_barred(tmp_path, barred_by):
    entries = [
        {"id": 1, "start": [0.5, 0, 0], "goal": [2.5, 1]},
        {"id": 2, "start": [2, 0], "speed": 0},
    ]
    fleet = Fleet(fleet=entries[: 1 + (barred_by == "robot")], **corridors(tmp_path, *RING))
    fleet.run(until=0)
    if barred_by == "command":
        fleet.tell(
            "close", lanelets=[lane.id for lane in lanes_at(fleet.scenario.corridors, (2.5, 0))]
        )
    fleet.drive(42)
    assert [event.vehicle for event in fleet.events("arrived")] == [1]
    assert not any(car.plan.off_route for state in fleet.all(FleetState) for car in state.vehicles)


def test_one_that_stands_beside_its_way_stops_where_it_is(tmp_path):
    """It takes a route that leads the other way only once its plan stands."""
    entry = {"id": 1, "start": [1, 0.08, -0.7], "goal": "east"}
    fleet = Fleet(fleet=[entry], **corridors(tmp_path, *BAY))
    fleet.drive(0.2)
    scenario, state = fleet.scenario, fleet.states[1]
    situation = Situation(Agent(scenario, state), scenario.missions[1].task)
    problem = problem_for(scenario)(situation, Constraints(()), 0.0, None)
    assert not scenario.automaton.rests(state.plan) and scenario.automaton.rests(
        problem.stop().plan
    )


def test_a_robot_has_room_to_turn_at_the_head_of_a_queue():
    one_way = {"map": Path(__file__).parents[2] / "examples/turtlebots.geojson", **ROBOTS}
    entries = [{"id": 1, "start": [0.7, 3], "speed": 0}, {"id": 2, "start": [1.3, 3]}]
    with pdmpc.Simulation(fleet=entries, **one_way) as fleet:
        fleet.command("goal", vehicle=2, place=(0, 2.3))
        fleet.command("goal", vehicle=1, place=(0.7, 3))
        fleet.command("speed", vehicle=1, speed=0.22)
        fleet.step(2.5)
        for yaw in [0, 3, 1, -2] * 2:
            ticket, since = fleet.command("goal", vehicle=1, place=(0.7, 3, yaw)), fleet.time
            while ticket.state == "accepted":
                fleet.step()
            assert ticket.state == "done" and fleet.time - since < 5
        assert math.dist(*(vehicle[:2] for vehicle in fleet.vehicles.values())) < 0.5


def test_a_real_turtlebot_is_asked_for_no_more_than_its_wheels_can_do():
    automaton = scenario_of(vehicles=1, plant="ros", **ROBOTS).automaton
    assert 0.2 < max(trim.speed + 0.08 * abs(trim.steering) for trim in automaton.trims) <= 0.22


def test_turning_and_driving_back_to_a_goal_count_as_getting_on():
    with pdmpc.Simulation(vehicles=1, **ROBOTS) as fleet:
        start = fleet.vehicles[1]
        fleet.step(2)
        ticket, waits = fleet.command("goal", vehicle=1, place=start[:3]), []
        while ticket.state == "accepted":
            fleet.step()
            waits.append(fleet.graph[1].waited)
        assert ticket.state == "done" and 25 < len(waits) < 75 and max(waits) < 2
