"""Vehicles that come and go."""

import random
from itertools import islice, pairwise
from statistics import fmean, stdev

import pytest
import referee
from driving import Fleet

import pdmpc
from pdmpc import simulate
from pdmpc_coordinator.timetable import Timetable
from pdmpc_core.errors import InputError
from pdmpc_core.messages import Clearance, FleetState, Observation, Prediction, Status
from pdmpc_core.road.mission import Stream
from pdmpc_core.road.rules import Flow
from pdmpc_core.settings import load_settings, to_json
from pdmpc_core.settings.loading import from_json
from pdmpc_plant.traffic import world
from pdmpc_plant.traffic.arrivals import Arrivals

THROUGH = {"from": "east-in", "to": "west-out"}


def trips(fleet):
    return [trip for state in fleet.all(FleetState) for trip in state.trips]


def test_arrivals_are_a_seeded_poisson_process_whoever_drives():
    def first(seed, share):
        stream = Stream(Flow((1,), (2,), 900, hand_driven=share), (), 0)
        return list(islice(Arrivals(stream, 0, seed), 3000))

    gaps = [b.time - a.time for a, b in pairwise(first(1, 0))]
    assert (fmean(gaps), stdev(gaps)) == pytest.approx((4, 4), rel=0.06)
    assert [a.time for a in first(1, 0.3)] == [a.time for a in first(1, 0)] != first(2, 0)
    assert fmean(a.by_hand for a in first(1, 0.3)) == pytest.approx(0.3, abs=0.03)


def test_they_enter_and_leave_in_motion_and_a_lone_one_has_no_delay(tmp_path):
    demand = [{"from": "east-in", "to": "south-out", "rate": 120, "end": 100}]
    summary = simulate(map="junction", demand=demand, duration=0, csv=tmp_path / "run.csv", seed=3)
    motion = referee.read_motion(tmp_path / "run.csv")
    (x, _, _, entering), (_, y, _, leaving) = (
        next(iter(motion[f(motion)].values())) for f in (min, max)
    )
    assert x > 97 and y < -90 and entering == leaving == 13.9
    assert summary.vehicles == summary.arrived > 1 and not summary.off_road
    assert summary.throughput == pytest.approx(3600 * summary.arrived / summary.duration, abs=0.01)
    assert summary.mean_delay == pytest.approx(0, abs=0.01)


def test_the_wait_outside_counts_as_delay_and_ids_are_used_again(tmp_path):
    settings = {"map": "junction", "demand": [THROUGH | {"rate": 9000}], "duration": 45}
    summary = simulate(**settings, record=tmp_path / "bag")
    fleet = Fleet(**settings)
    fleet.run()
    done = trips(fleet)
    assert summary.queued > 30 and done[-1].entered - done[-1].due > 10
    lone = done[0].finished - done[0].entered
    assert summary.mean_delay == pytest.approx(fmean(t.finished - t.due - lone for t in done))
    used = {vehicle for state in fleet.all(FleetState) for vehicle in state.moved}
    assert used == set(range(1, len(used) + 1)) and len(used) < 0.75 * summary.vehicles
    recorded = pdmpc.load_bag(tmp_path / "bag").summary
    assert (recorded.throughput, recorded.mean_delay) == (summary.throughput, summary.mean_delay)


def test_too_few_planners_are_told_of():
    summary = simulate(map="junction", planners=2, duration=10)
    assert summary.faults == {"planners_busy": 1} and summary.queued


class Lossy(Fleet):
    def __init__(self, **settings):
        self.draw = random.Random(1)
        super().__init__(**settings)

    def delays(self, message, sender, receiver):
        loss = 0.3 * (self.plant.started and type(message) in (Observation, Prediction, Clearance))
        return () if self.draw.random() < loss else (0.0,)


def test_plans_stay_disjoint_where_vehicles_enter_amid_traffic_and_messages_are_lost():
    """The second flow enters on the lane by which the first leaves the junction."""
    demand = [THROUGH | {"rate": 2500}, {"from": 8, "to": 8, "rate": 1500}]
    fleet = Lossy(map="junction", demand=demand)
    fleet.drive(30)
    assert {trip.transit for trip in trips(fleet)} == {0, 1}
    assert fleet.overlapping_plans() == [] and not fleet.events("plans_overlap")


def test_a_plan_that_was_heard_of_an_id_does_not_hold_for_its_next_vehicle():
    fleet = Fleet(map="junction", demand=[THROUGH | {"rate": 9000}])
    fleet.drive(4)
    planner = fleet.nodes[2]
    observation, heard = planner.round.observation, planner.neighbours.hearing.latest[1]
    later = observation._replace(round=observation.round + 3, step=heard.step + 3)
    idle = planner.round.clearance._replace(idle=(1,), idle_after=(heard.step - 1,))

    def is_trusted(entered):
        sighting = later.sightings[0]._replace(step=later.step - 1, entered=entered)
        (first,), _ = planner.neighbours.certain(later._replace(sightings=(sighting,)), idle, {})
        return first.current is not None

    assert is_trusted(entered=0) and not is_trusted(entered=heard.step + 1)


def test_a_command_ends_with_the_vehicle_and_none_may_join_under_its_id():
    fleet = Fleet(map="junction", demand=[THROUGH | {"rate": 9000}], planners=1)
    fleet.drive(2)
    assert fleet.tell("join", vehicle=1).reason == "in_fleet"
    fleet.tell("priority", vehicle=1, priority=5)
    fleet.tell("leave", vehicle=1)
    fleet.drive(20)
    assert fleet.states[1].status == Status.DRIVING and fleet.states[1].plan.station > 50
    assert fleet.plant.plans.tasks[1].priority == 0 and trips(fleet) == []


def test_lab_cars_come_and_go_among_a_fleet():
    demand = [{"from": 2, "to": 60, "rate": 1800}]
    summary = simulate(vehicles=6, demand=demand, duration=20)
    assert summary.arrived >= 2 and not (summary.collisions or summary.faults or summary.off_road)


def test_those_that_would_be_early_keep_a_run_up(monkeypatch):
    def crossing_speed():
        starts = {1: ([22, 1.6], 8), 2: ([-1.6, 21], 6)}
        entries = [{"id": v, "start": at, "goal": goal} for v, (at, goal) in starts.items()]
        entries[0] |= {"priority": 1, "speed": 3}
        fleet = Fleet(map="junction", traffic_rules=False, fleet=entries)
        fleet.drive(15)
        _, second = fleet.motion()
        return second[(second[:, 1] < 1.6).argmax(), 3]

    kept = crossing_speed()
    monkeypatch.setattr(Timetable, "early", lambda *_: ())
    assert kept > crossing_speed() + 1.5 > 1.5


def test_the_tail_of_a_queue_that_is_moving_off_is_not_deadlocked(monkeypatch):
    def deadlocks():
        queue = [{"id": k, "start": [-236 + 6 * (25 - k), 0], "goal": 2} for k in range(1, 25)]
        fleet = Fleet(map="merge", fleet=queue)
        fleet.drive(0)
        states = fleet.plant.plans.states
        states |= {v: state._replace(waited=18.0) for v, state in states.items()}
        fleet.plant.plans._next = None
        fleet.drive(10)
        return fleet.events("deadlocked")

    assert not deadlocks()
    monkeypatch.setattr(world, "moving_off", lambda *_: ())
    assert deadlocks()


def test_the_settings_of_a_demand_are_written_as_they_are_read():
    settings = load_settings(None, {"demand": "[{from: East-In, to: 8, rate: 600}]"})
    assert '"from":"East-In"' in to_json(settings) and from_json(to_json(settings)) == settings


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"demand": [{"to": 8, "rate": 1}]}, r"demand\[0\].from: is required"),
        ({"demand": [THROUGH | {"to": "wets", "rate": 1}]}, "no lanelet or road 'wets'; its roads"),
        ({"demand": [THROUGH | {"to": "east-out", "rate": 1}]}, "no route leads from east-in to"),
        ({"demand": [THROUGH | {"rate": 1, "begin": 9, "end": 3}]}, "before it begins"),
        ({"plant": "dynamic"}, "demand: needs plant ideal"),
    ],
)
def test_a_demand_that_cannot_be_driven_is_refused(settings, why):
    with pytest.raises(InputError, match=why):
        simulate(map="junction", **settings)
