"""One simulated car against what is known of the lab's, and what its vehicle code does."""

import numpy as np
import pytest

from pdmpc_plant.simulator import model
from pdmpc_plant.simulator.testbed import Testbed
from pdmpc_plant.tracking.link import MILLISECOND, SAMPLE, SECOND, Halt, Trajectory


def lone_car(seed=1):
    return Testbed({1: (0.0, 0.0, 0.0)}, seed, 100 * MILLISECOND, time=SECOND)


def run(testbed, seconds):
    for _ in range(round(seconds * SECOND / SAMPLE)):
        testbed.advance()
    return testbed.states[:, 0]


def straight(now, speed=0.5, seconds=(-0.1, 3), x=0.0, valid_after=0.0):
    """Along the x axis, passing `x` now. Only the last point is at rest."""
    t = np.linspace(*seconds, 30)
    points = np.column_stack([x + speed * t, 0 * t, 0 * t, np.where(t < t[-1], speed, 0)])
    times = now + (t * SECOND).astype(np.int64)
    return Trajectory(1, now + round(valid_after * SECOND), times, points)


def cruising(speed):
    testbed = lone_car()
    testbed.states[3] = speed
    start = testbed.time
    for _ in range(4):
        testbed.send([straight(testbed.time, speed, x=speed * (testbed.time - start) / SECOND)])
        run(testbed, 0.5)
    return testbed


def test_full_throttle_gives_the_identified_launch_top_speed_and_turn():
    states, inputs = np.zeros((4, 1)), np.array([[1.0], [1.0]])
    assert model.advanced(states, inputs)[3, 0] / 0.02 == pytest.approx(9.9, abs=0.05)
    for _ in range(300):
        before, states = states, model.advanced(states, inputs)
    assert states[3, 0] == pytest.approx(4.5, abs=0.05)
    assert (states - before)[2, 0] / 0.02 / states[3, 0] == pytest.approx(3.6, abs=0.1)


@pytest.mark.parametrize(("speed", "lead"), [(0.3, 0.006), (0.6, 0.0122)])
def test_a_car_follows_a_straight_line_one_cycle_early(speed, lead):
    x, y, _, reached = cruising(speed).states[:, 0]
    assert (x, y, reached) == pytest.approx((2 * speed + lead, 0.0, speed), abs=0.004)


def test_a_car_catches_up_with_a_trajectory_as_the_labs_does():
    testbed = lone_car()
    testbed.send([straight(testbed.time)])
    speeds = [run(testbed, 0.1)[3] for _ in range(8)]
    labs = [0.066, 0.518, 0.737, 0.738, 0.67, 0.599, 0.547, 0.516]
    assert speeds == pytest.approx(labs, abs=0.02)


def test_inputs_act_after_80_ms():
    testbed = lone_car()
    testbed.send([straight(testbed.time)])
    assert run(testbed, 0.08)[3] == 0
    assert run(testbed, 0.02)[3] > 0


def test_states_are_late_and_noisy_and_some_fixes_are_lost():
    testbed, listed = lone_car(), []
    assert testbed.state_list(testbed.time).cars == {}
    run(testbed, 0.2)
    for _ in range(1000):
        testbed.advance()
        listed.append(testbed.state_list(testbed.time).cars[1])
        assert testbed.time - listed[-1].stamp == 60 * MILLISECOND
    _, x, y, yaw, _, ages, _ = np.array(listed).T
    assert np.std([x, y, yaw], axis=1) == pytest.approx([0.0005, 0.0005, 0.0023], rel=0.15)
    assert ages.min() == 80 * MILLISECOND
    assert (ages > ages.min()).mean() == pytest.approx(0.05, abs=0.02)


def test_a_fix_moves_the_estimate_by_three_tenths():
    testbed, listed = lone_car(), []
    run(testbed, 0.2)
    testbed.place(1, (0.1, 0.0, 0.0))
    for _ in range(10):
        testbed.advance()
        listed.append(testbed.state_list(testbed.time).cars[1].x)
    assert listed == pytest.approx([0] * 7 + [0.03, 0.051, 0.066], abs=0.002)


def test_the_seed_decides_the_noise():
    def drive(seed):
        testbed = lone_car(seed)
        testbed.send([straight(testbed.time)])
        return run(testbed, 0.5).tolist()

    assert drive(1) == drive(1) != drive(2)


@pytest.mark.parametrize(("speed", "distance"), [(0.5, 0.12), (1.0, 0.21)])
@pytest.mark.parametrize("meant", [False, True])
def test_a_trajectory_that_cannot_be_followed_brakes_plainly(speed, distance, meant):
    testbed = cruising(speed)
    x, now = testbed.states[0, 0], testbed.time
    too_short = straight(now, speed, seconds=(-0.1, 0.2), x=x)
    testbed.send([Trajectory.brake(1, testbed.pose(1), now) if meant else too_short])
    places = [run(testbed, 0.02)[0] - x for _ in range(49)]
    assert places == sorted(places) and places[-1] == pytest.approx(distance, abs=0.002)
    assert (testbed.rejected, testbed.braked) == ({}, {} if meant else {"not_covered": 1})


def test_speed_zero_outranks_the_trajectory_and_rolls_the_car_back_further_each_time():
    testbed, rolled_back = lone_car(), []
    for _ in range(4):
        x, start = testbed.states[0, 0], testbed.time
        for _ in range(4):
            testbed.send([straight(testbed.time, 0.6, x=x + 0.6 * (testbed.time - start) / SECOND)])
            run(testbed, 0.5)
        testbed.send([Halt(1, testbed.time), straight(testbed.time, 0.6, x=x + 1.2)])
        places = [run(testbed, 0.02)[0] for _ in range(100)]
        rolled_back.append(max(places) - places[-1])
    assert rolled_back == pytest.approx([0.044, 0.101, 0.133, 0.15], abs=0.002)


def test_a_command_expires_after_a_second():
    testbed = lone_car()
    testbed.send([straight(testbed.time)])
    assert run(testbed, 1.0)[3] > 0.4
    assert run(testbed, 1.0)[3] < 0.05
    assert testbed.braked == {"expired": 1}


def test_the_command_created_last_wins_among_those_that_are_valid():
    testbed = lone_car()
    testbed.send([straight(testbed.time, 0.5, valid_after=0.4)])
    testbed.advance()
    testbed.send([straight(testbed.time, -0.1), straight(testbed.time, 0.0, valid_after=0.9)])
    assert run(testbed, 0.8)[3] < 0


def test_the_stop_signal_discards_commands_but_later_ones_are_obeyed():
    testbed = lone_car()
    testbed.send([straight(testbed.time, valid_after=0.5)])
    testbed.stop()
    assert run(testbed, 1.2)[0] == 0
    testbed.send([straight(testbed.time)])
    assert run(testbed, 0.5)[0] > 0.2


def zigzag(now):
    trajectory = straight(now)
    trajectory.points[::2, 1] = 0.05
    return trajectory


def tight_circle(now):
    t = np.linspace(-0.1, 2, 100)
    turn = 15 * t  # 0.15 m/s on a radius of 1 cm
    points = np.column_stack([np.sin(turn) / 100, -np.cos(turn) / 100, turn, 0.15 * (t < 2)])
    return Trajectory(1, now, now + (t * SECOND).astype(np.int64), points)


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (lambda now: straight(now, seconds=(-0.1, 0.35)), "not_covered"),
        (lambda now: straight(now, seconds=(0.13, 3)), "not_covered"),
        (zigzag, "acceleration"),
        (tight_circle, "curvature"),
        (lambda now: straight(now, 0.0, x=1.0), "too_far_off"),
    ],
)
def test_a_car_brakes_on_a_trajectory_that_breaks_a_rule(command, reason):
    testbed = lone_car()
    testbed.send([command(testbed.time)])
    run(testbed, 0.02)
    assert testbed.braked == {reason: 1}


def test_a_car_brakes_three_seconds_after_its_last_fix():
    testbed = lone_car()
    testbed.lift(1)
    start, speeds = testbed.time, []
    for _ in range(8):
        testbed.send([straight(testbed.time, x=0.5 * (testbed.time - start) / SECOND)])
        speeds.append(run(testbed, 0.5)[3])
    assert speeds[4] > 0.4 > 0.05 > speeds[7]


def test_the_middleware_complains_of_each_period_in_which_a_car_got_no_command():
    testbed = Testbed({car: (car, 0.0, 0.0) for car in (1, 2, 3)}, 1, 100 * MILLISECOND, SECOND)
    for commanded in [], [1, 2], [1], [], [1, 2], [], []:  # nobody drives 3, and then all is over
        testbed.state_list(testbed.time)
        testbed.send([Trajectory.brake(car, testbed.pose(car), testbed.time) for car in commanded])
        run(testbed, 0.1)
    assert testbed.rejected == {"period_without_command": 3}


def cut(trajectory, part):
    return trajectory._replace(times=trajectory.times[part], points=trajectory.points[part])


@pytest.mark.parametrize(
    ("change", "created", "objection"),
    [
        (lambda t: cut(t, [0, -1]), 0, "too_few_points"),
        (lambda t: cut(t, [0, 2, 1, -1]), 0, "unreadable"),
        (lambda t: cut(t, slice(2, None)), 0, "no_point_before_valid_after"),
        (lambda t: t._replace(valid_after=9 * SECOND), 0, "no_point_from_valid_after"),
        (lambda t: cut(t, slice(-1)), 0, "does_not_end_at_rest"),
        (lambda t: t._replace(vehicle=2), 0, "unknown_vehicle"),
        (lambda t: t, 1, "created_in_the_future"),
        (lambda t: t, -1, "created_before_the_tick"),
    ],
)
def test_the_middleware_objects(change, created, objection):
    testbed = lone_car()
    testbed.deliver(change(straight(testbed.time)), testbed.time + created, testbed.time)
    assert testbed.rejected == {objection: 1}
