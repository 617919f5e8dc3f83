"""The compiled follower against a plain one, which takes its derivatives from the cost alone."""

import numpy as np

from pdmpc_plant.simulator import model
from pdmpc_plant.simulator.follower import MAX_COST, REFERENCE_TIMES, Follower

TINY = 1e-40  # an imaginary step gives a derivative without any rounding


def cost(moves, state, sent, reference):
    """For each of many moves, as [(throttle, servo), move, trial]."""
    x, y, yaw, speed = state
    changes = np.diff(moves, axis=1, prepend=np.tile(sent[:, None, None], moves.shape[2]))
    total = (0.5 * changes[0] ** 2 + 0.01 * changes[1] ** 2).sum(axis=0)
    for k, weight in enumerate((1, 1, 4, 1, 1, 9)):
        throttle, steering = moves[0, k // 2], moves[1, k // 2] + model.SERVO_OFFSET
        stride = 0.05 * model.GROUND_SPEED * speed * (1 + model.CORNERING_LOSS * steering**2)
        heading = yaw + model.SLIP * steering + model.SLIP_OFFSET
        x, y = x + stride * np.cos(heading), y + stride * np.sin(heading)
        yaw = yaw + 0.05 * model.TURNING * speed * steering
        sign = np.sign(throttle.real)
        force = model.DRIVE * sign * (sign * throttle) ** model.THROTTLE_POWER
        speed = speed + 0.05 * (model.DRAG * speed + force)
        total = total + weight * ((x - reference[k].real) ** 2 + (y - reference[k].imag) ** 2)
    return total


class PlainFollower:
    def __init__(self):
        self.sent = [np.zeros(2)] * 3
        self.reset()

    def reset(self):
        self.moves, self.momentum = np.full((2, 3), 1e-12), 0

    def control(self, state, reference, following):
        inputs = np.array([np.clip(-0.5 * state[3], -1, 1), 0])
        if not following:
            return inputs, False
        for sent in self.sent:
            state = model.advanced(state[:, None], sent[:, None])[:, 0]
        for _ in range(20):
            trials = self.moves[..., None] + 1j * TINY * np.eye(6).reshape(2, 3, 6)
            costs = cost(trials, state, self.sent[-1], reference)
            self.momentum = 0.6 * self.momentum - costs.imag.reshape(2, 3) / TINY
            self.moves = np.clip(self.moves + 0.4 * self.momentum, -1, 1)
        gave_up = costs[0].real >= MAX_COST
        if gave_up:
            self.reset()
        self.sent = [*self.sent[1:], inputs if gave_up else self.moves[:, 0]]
        return self.sent[-1], gave_up


def test_the_inputs_are_those_of_a_descent_on_the_cost():
    random, count = np.random.default_rng(1), 4
    follower, plain = Follower(count), [PlainFollower() for _ in range(count)]
    seen = set()
    for _ in range(12):
        states = random.uniform([-2, -2, -3, -0.5], [2, 2, 3, 1.5], (count, 4)).T
        ways = REFERENCE_TIMES[:, None] / 1e9 * states[3] * np.exp(1j * states[2])
        off = random.choice([0.05, 0.3, 1], count) * np.exp(2j * np.pi * random.random(count))
        reference = states[0] + 1j * states[1] + ways + off
        following, reset = random.random((2, count)) < [[0.8], [0.2]]
        follower.reset(reset)
        inputs, gave_up = follower.control(states, reference, following)
        for car, other in enumerate(plain):
            if reset[car]:
                other.reset()
            expected, too_far = other.control(states[:, car], reference[:, car], following[car])
            assert np.allclose(inputs[:, car], expected, rtol=0, atol=1e-9)
            assert gave_up[car] == too_far
            seen.add((bool(following[car]), bool(too_far)))
    assert seen == {(False, False), (True, False), (True, True)}
