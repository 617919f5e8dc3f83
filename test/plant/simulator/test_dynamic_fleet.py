"""Whole fleets on the dynamic plant, judged by their true motion."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from referee import bodies, collisions

from pdmpc import runner
from pdmpc.api import simulate
from pdmpc_core.errors import InputError
from pdmpc_core.maps.lab import lab_road
from pdmpc_core.messages import FleetState
from pdmpc_core.scenario import build_scenario
from pdmpc_core.scenario.profile_choice import choose_profile
from pdmpc_core.settings import load_settings
from pdmpc_plant.simulator.dynamic import DynamicCars
from pdmpc_plant.simulator.mishaps import Mishap, actions
from pdmpc_plant.tracking.link import CAR_LENGTH, CAR_WIDTH, SAMPLE, SECOND

CONFIG = Path(__file__).parents[3] / "config" / "lab.yaml"


class Fleet:
    def __init__(self, monkeypatch, **settings):
        self.scenario = build_scenario(load_settings(CONFIG, {"plant": "dynamic", **settings}))
        self.cars = DynamicCars(self.scenario, self.scenario.vehicles)
        self.testbed = self.cars.testbed
        self.events, self.reports = [], []
        monkeypatch.setattr(runner, "make_cars", lambda *_: self.cars)
        self.runner = runner.Runner(self.scenario, self._note)

    def _note(self, message):
        if isinstance(message, FleetState):
            self.events += [
                (event.kind, event.vehicle) for event in message.events if event.vehicle
            ]
            self.reports += [event.text for event in message.events if event.kind == "car_lead"]
            motion = message.motion.reshape(len(message.moved), -1, 4)[~self.testbed.lifted]
            for sample in motion.transpose(1, 0, 2):
                shapes = bodies(sample, CAR_LENGTH, CAR_WIDTH)
                touches = shapely.STRtree(shapes).query(shapes, predicate="intersects")
                assert touches.shape[1] == len(shapes), f"a collision at {message.time} s"

    def suffer(self, *mishaps):
        route, missions = self.scenario.route, self.scenario.missions
        for time, action in actions(mishaps, lambda v: route(missions[v]), self.testbed):
            self.runner.run(time / SECOND)
            action()

    def progress(self, seconds):
        """How far each car gets in so many more seconds, as the crow flies."""
        before = self.testbed.states[:2].copy()
        self.runner.run(self.runner.plant.time + seconds)
        distances = np.hypot(*(self.testbed.states[:2] - before))
        return dict(zip(self.testbed.vehicles, distances, strict=True))


def test_twenty_cars_keep_their_margin_and_their_speed(tmp_path):
    csv = tmp_path / "run.csv"
    summary = simulate(CONFIG, plant="dynamic", duration=6, csv=csv)
    assert not collisions(csv, CAR_LENGTH, CAR_WIDTH)
    assert summary.mean_speed >= 0.45
    assert 0.005 < summary.max_tracking_error < load_settings(CONFIG).vehicle.margin
    assert not summary.faults


def hasten(monkeypatch, fleet, by):
    """Make the cars lead by so many seconds more."""
    send, shift = fleet.testbed.send, round(by * SECOND)
    monkeypatch.setattr(
        fleet.testbed, "send", lambda sent: send([c._replace(times=c.times - shift) for c in sent])
    )


@pytest.mark.parametrize(("period", "lead"), [(100, 0.08), (400, -0.04)])
def test_the_lead_is_estimated_and_reported_and_halts_nobody(monkeypatch, period, lead):
    fleet = Fleet(monkeypatch, vehicles=3, lab={"period": period})
    hasten(monkeypatch, fleet, lead - 0.02)
    fleet.runner.run(6)
    assert not fleet.events
    (report,) = fleet.reports
    assert float(report.split(" is ")[1].split()[0]) == pytest.approx(lead, abs=0.01)
    assert fleet.cars.timing.estimate / SECOND == pytest.approx(lead, abs=0.005)
    assert fleet.cars.median_error < 0.01


@pytest.mark.parametrize(("lead", "median"), [(0, 0.0141), (0.02, 0.006)])
def test_a_setting_fixes_the_lead(monkeypatch, lead, median):
    fleet = Fleet(monkeypatch, vehicles=6, lab={"lead": lead})
    fleet.runner.run(5)
    assert fleet.cars.median_error == pytest.approx(median, abs=0.003)
    assert f"lab.lead compensates {lead:.3f} s" in fleet.reports[0]


def test_a_lead_in_milliseconds_is_refused():
    with pytest.raises(InputError, match=r"lab\.lead"):
        load_settings(CONFIG, {"lab.lead": 20})


@pytest.mark.parametrize(
    ("ahead", "left", "within"), [(0.04, 0, 1.5), (0, -0.045, 1.5), (0.2, 0, 2)]
)
def test_a_halted_car_does_not_roll_back_and_soon_drives_on(monkeypatch, ahead, left, within):
    fleet = Fleet(monkeypatch, fleet=[{"id": 1, "start": 28}], lab={"lead": 0.02})
    testbed, advance, speeds = fleet.testbed, fleet.testbed.advance, []
    fleet.runner.run(1.6)
    monkeypatch.setattr(
        testbed, "advance", lambda: (advance(), speeds.append(testbed.states[3, 0]))
    )
    shift = (ahead + 1j * left) * np.exp(1j * testbed.states[2, 0])
    testbed.states[:2, 0] += shift.real, shift.imag
    fleet.runner.run(1.6 + within)
    assert fleet.events == [("car_off_plan", 1), ("car_anchored", 1)]
    assert -SAMPLE / SECOND * np.minimum(speeds, 0).sum() < 0.015  # speed zero: 0.044 and more
    assert fleet.progress(5)[1] > 0.8
    assert not (testbed.rejected or testbed.braked)


def test_a_run_repeats_exactly(tmp_path):
    for name in "ab":
        simulate(plant="dynamic", vehicles=2, duration=2, csv=tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_choosing_a_plant_is_enough_to_get_the_lab_profile():
    chosen = choose_profile(load_settings(None, {"plant": "cpm_dds"}), lab_road())
    ideal = choose_profile(load_settings(CONFIG, {"plant": "ideal"}), lab_road())
    assert ideal.slices and chosen == replace(ideal, slices=False)


def test_the_lab_automaton_steers_only_as_it_rolls():
    automaton = build_scenario(load_settings(CONFIG, {"vehicles": 1})).automaton
    for first, second in automaton.transitions:
        before, after = automaton.trims[first], automaton.trims[second]
        if before.speed > 0 == after.speed:
            assert after.steering == before.steering
        elif before.speed == 0 == after.speed:
            assert abs(after.steering) <= abs(before.steering)


def test_vehicles_of_another_size_are_refused():
    with pytest.raises(InputError, match="plant: dynamic drives the lab's"):
        simulate(plant="dynamic", map="circle", vehicles=1, vehicle={"length": 0.5})


@pytest.mark.parametrize("period", [30, 400])
def test_the_labs_period_need_not_be_the_step_time(monkeypatch, period):
    fleet = Fleet(monkeypatch, vehicles=3, lab={"period": period})
    assert min(fleet.progress(3).values()) > 0.5
    assert not (fleet.events or fleet.testbed.rejected or fleet.testbed.braked)


@pytest.mark.parametrize(
    ("mishap", "event"),
    [
        (Mishap("silence", 3, 1, 3), "car_lost"),
        (Mishap("pick_up", 3, 2, 2), "car_lost"),
        (Mishap("push", 3, 2, -0.04), "car_off_plan"),
    ],
)
def test_a_car_in_trouble_is_avoided_and_drives_on(monkeypatch, mishap, event):
    straight_ahead = {"id": 3, "start": 28, "speed": 0.3}  # without fixes it would drift in a curve
    fleet = Fleet(monkeypatch, vehicles=5, fleet=[straight_ahead])
    fleet.suffer(mishap)
    fleet.runner.run(8)  # a lifted car is put down only once a place is free
    own = [kind for kind, vehicle in fleet.events if vehicle == 3 and kind.startswith("car_")]
    assert own[0] in (event, "car_off_plan") and own[-1] == "car_anchored"
    assert fleet.progress(1.6)[3] > 0.2
    assert not (fleet.testbed.rejected or fleet.testbed.braked)


def test_a_car_put_down_in_the_way_makes_the_next_one_brake(monkeypatch):
    fleet = Fleet(monkeypatch, fleet=[{"id": 1, "start": 2}, {"id": 2}])
    fleet.runner.run(1)
    fleet.testbed.lift(2)
    fleet.runner.run(3)
    plan = fleet.runner.plant.plans.states[1].plan  # the car is some 0.35 m behind its plan
    fleet.testbed.place(2, fleet.scenario.route(plan).pose(plan.station + 0.45))
    fleet.runner.run(6)
    assert ("car_braked", 1) in fleet.events
    assert ("car_anchored", 1) in fleet.events


def test_a_car_off_the_road_is_reported_and_the_others_go_on(monkeypatch):
    fleet = Fleet(monkeypatch, vehicles=3)
    fleet.runner.run(1)
    fleet.testbed.place(2, (0.1, 0.1, 0.0))
    fleet.runner.run(6)
    assert ("car_stranded", 2) in fleet.events
    progress = fleet.progress(1)
    assert progress[2] < 0.01 < 0.3 < min(progress[1], progress[3])


def test_after_a_crash_each_car_follows_its_last_plan_to_rest(monkeypatch):
    fleet = Fleet(monkeypatch, vehicles=10)
    fleet.runner.run(2)
    fleet.cars.answer()
    for _ in range(4 * SECOND // SAMPLE):
        fleet.testbed.advance()
    _, course = fleet.runner.plant.plans.course(fleet.scenario.profile.horizon)
    misses = np.hypot(*(fleet.testbed.states[:2] - course[:, -1, :2].T))
    assert misses.max() < fleet.scenario.profile.margin
    assert not (fleet.testbed.moving() or fleet.testbed.braked)


def test_a_car_that_is_put_down_in_an_obstacle_is_not_anchored(monkeypatch):
    fleet = Fleet(monkeypatch, fleet=[{"id": 1, "start": 28}], obstacles=[{"x": 2.25, "y": 0.105}])
    fleet.runner.run(1)
    fleet.testbed.place(1, (2.25, 0.105, np.pi))
    fleet.runner.run(7)
    assert ("car_stranded", 1) in fleet.events and ("car_anchored", 1) not in fleet.events
