"""Passenger cars: their speeds, their limits on acceleration, and starts in motion."""

import numpy as np
import pytest
import referee
import shapely
from driving import Fleet, polygons, scenario_of
from map_files import commonroad, roundabout, straight

from pdmpc import simulate
from pdmpc_core.errors import InputError
from pdmpc_core.messages import Outcome, Plan
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.step import Step

LIMITS = 2, 4, 3  # m/s² ahead, braking and sideways
TWO_LANES = (
    straight(1, 0, 900, '<adjacentLeft ref="2" drivingDir="same"/>'),
    straight(2, 0, 900, '<adjacentRight ref="1" drivingDir="same"/>', y=3.5),
)


def car(number=1, x=10, **more):
    return {"id": number, "route": [1], "start": [x, 0]} | more


def within(limits, csv):
    return np.less(referee.extremes(csv)[1:], np.add(limits, 0.02)).all()


@pytest.fixture
def csv(tmp_path):
    return tmp_path / "run.csv"


@pytest.fixture
def drive(tmp_path, csv):
    """Returns the summary, and the first vehicle's rows of x, y, yaw and speed."""

    def drive(*lanes, **settings):
        (tmp_path / "road.xml").write_text(commonroad(*(lanes or [straight(1, 0, 900)])))
        settings = {"fleet": [car()], "duration": 25} | settings
        summary = simulate(map=tmp_path / "road.xml", csv=csv, **settings)
        assert not (summary.faults or summary.off_road or referee.collisions(csv, 4.5, 1.8))
        return summary, np.array([at[1] for at in referee.read_motion(csv).values() if 1 in at])

    return drive


@pytest.mark.parametrize(
    ("kind", "settings", "speed"),
    [
        ("urban", {}, 14),
        ("urban", {"automaton": {"max_speed": 14}}, 14),
        ("urban", {"automaton": {"max_speed": 22.5}}, 22.5),
        ("highway", {}, 36),
    ],
)
def test_it_reaches_the_speed_of_the_road(drive, csv, recwarn, kind, settings, speed):
    _, track = drive(straight(1, 0, 1500, f"<laneletType>{kind}</laneletType>"), **settings)
    assert track[:, 3].max() == pytest.approx(speed) == track[-1, 3]
    assert within(LIMITS, csv) and not recwarn


@pytest.mark.parametrize("speed_limits", [True, False])
def test_it_has_slowed_down_where_a_limit_begins(drive, speed_limits):
    slow = straight(2, 150, 900, '<predecessor ref="1"/><speedLimit>8.33</speedLimit>')
    _, track = drive(
        straight(1, 0, 150), slow, fleet=[car(route=[1, 2])], speed_limits=speed_limits
    )
    assert track[:, 3].max() == pytest.approx(14)
    assert track[track[:, 0] > 150, 3].max() == pytest.approx(8.33 if speed_limits else 14)


@pytest.mark.parametrize(
    ("settings", "remark"),
    [
        ({"planning": {"horizon": 5}}, "5 steps allow 8 m/s; 14 m/s needs 10"),
        (
            {"automaton": {"kind": "realistic", "max_speed": 15}, "speed_limits": False},
            "15 m/s needs 11",
        ),
        (
            {"automaton": {"kind": "realistic", "max_speed": 5, "speed_step": 1.5}},
            "the top speed is 4.5 m/s",
        ),
        ({"automaton": {"max_speed": 20}}, "the map allows no more than 14 m/s"),
        ({"fleet": [car(speed=20)]}, "vehicle 1: speed: 20 m/s is more than its top speed"),
    ],
)
def test_a_speed_that_cannot_be_reached_is_named(drive, capsys, settings, remark):
    lane = straight(1, 0, 900, "<speedLimit>14</speedLimit>")
    with pytest.warns(UserWarning, match=remark):
        drive(lane, duration=1, **settings)
    drive(lane, duration=1, progress=True, **settings)
    assert remark in capsys.readouterr().err


def test_limits_on_acceleration_need_the_kind_that_keeps_them(drive):
    with pytest.raises(InputError, match=r"max_braking: needs automaton\.kind: road"):
        drive(automaton={"kind": "realistic", "max_braking": 2})


@pytest.mark.parametrize("limits", [None, (1, 3, 1.5)])
def test_ten_cars_on_a_roundabout(tmp_path, csv, limits):
    (tmp_path / "ring.osm").write_text(roundabout())
    keys = "max_acceleration", "max_braking", "max_lateral_acceleration"
    automaton = dict(zip(keys, limits or (), strict=False))
    summary = simulate(
        map=tmp_path / "ring.osm", vehicles=10, duration=18, automaton=automaton, csv=csv
    )
    assert not (summary.faults or summary.off_road or referee.collisions(csv, 4.5, 1.8))
    assert within(limits or LIMITS, csv) and summary.mean_speed > 4


def test_it_passes_a_parked_car_without_slowing_down(drive, csv):
    summary, track = drive(*TWO_LANES, obstacles=[{"x": 200, "y": 0}])
    beside = track[abs(track[:, 0] - 200) < 5]
    assert beside[:, 1].min() > 2 and beside[:, 3].min() > 12 and abs(track[-1, 1]) < 0.3
    assert within(LIMITS, csv) and not summary.contacts


def test_cars_start_in_motion_nearer_than_they_can_stop(drive, csv):
    fleet = [car(1, 10, start_speed=13.3), car(2, 28, start_speed=12), car(3, 90)]
    _, track = drive(fleet=fleet, duration=10)
    start = referee.read_motion(csv)[0]
    assert [start[vehicle][3] for vehicle in (1, 2, 3)] == [13.3, 12, 0]
    assert within(LIMITS, csv) and track[-1, 0] > 90


def test_first_plans_are_reservations(tmp_path):
    (tmp_path / "road.xml").write_text(commonroad(straight(1, 0, 900)))
    cars = [car(k, 10 + 16 * k, start_speed=12) for k in (1, 2, 3)]
    fleet = Fleet(map=str(tmp_path / "road.xml"), fleet=cars)
    fleet.run(until=0)
    fleet.nodes = {name: node for name, node in fleet.nodes.items() if name not in (1, 2, 3)}
    assert min(fleet.drive(8).values()) >= 18
    assert fleet.overlapping_plans() == [] and not fleet.motion()[:, -1, 3].any()


def test_starts_that_admit_no_plans_name_the_vehicles(drive):
    fleet = [car(4, 10, start_speed=14), car(5, 300), car(6, 25)]
    with pytest.raises(InputError, match=r"vehicle 4 starts at 14 m/s.* clear of vehicle 6$"):
        drive(fleet=fleet)


def test_promises_let_a_queue_move_off_together_under_a_level_limit(drive):
    def speed(levels, promises):
        fleet = [car(k, 7 * k) for k in range(1, 7)]
        settings = {"fleet": fleet, "levels": levels, "planning": {"promises": promises}}
        return drive(straight(1, 0, 400), duration=8, **settings)[0].mean_speed

    assert speed(1, True) > 0.95 * speed(0, False) > speed(1, False)


@pytest.mark.parametrize(("held_up", "promises"), [(True, True), (False, False)])
def test_one_that_has_stood_for_long_still_promises_if_it_is_queued(monkeypatch, held_up, promises):
    def stand(_, situation, *__):
        return Decision(situation.own.unannounced, Outcome.KEPT, blockers=(1,) * held_up)

    monkeypatch.setattr(Step, "plan", stand)
    fleet = Fleet(map="junction", fleet=[{"id": k, "start": [-6 * k - 50, -1.6]} for k in (1, 2)])
    fleet.drive(7)
    assert bool(fleet.nodes[2].round.promise) == promises


def test_a_promise_holds_a_plan_that_is_between_the_two():
    automaton = scenario_of(map="junction").automaton
    index = {trim.speed: k for k, trim in enumerate(automaton.trims) if not trim.steering}
    slow, between, bold = (
        Plan(1, 0, 0.0, 0.0, 0.3, tuple(index[int(speed)] for speed in speeds), 0, 0.0)
        for speeds in ("33321000000", "34555433210", "34567776420")
    )
    promised, ground = automaton.promised(slow, bold.trims), automaton.occupancy(between)
    for k in range(automaton.profile.horizon):
        held = shapely.buffer(polygons(promised.sliced(k)), 1e-9)
        assert shapely.contains(held, polygons(ground.sliced(k))).all()
