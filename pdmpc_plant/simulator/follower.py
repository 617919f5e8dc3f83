# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""The cars' on-board model predictive controller.

It tracks position only. Six predicted positions, 50 ms apart, are pulled towards the reference by
three moves of throttle and servo, found by a fixed number of gradient steps with momentum.

Compiled; test/plant/simulator/test_follower.py checks it against the cost's numerical derivatives.
"""

import cython
import numpy as np
from cython.cimports.libc.math import cos, fabs, pow, sin
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_plant.simulator import model
from pdmpc_plant.simulator.throttle import plain_brake
from pdmpc_plant.tracking.link import MILLISECOND

REFERENCE_TIMES = np.arange(110, 361, 50) * MILLISECOND  # from now
MAX_COST = 1.5

_COMPENSATED_DELAY = 3  # cycles
_STEP = 0.05  # s; each move is held for two steps
_ITERATIONS = cython.declare(cython.int, 20)
_LEARNING_RATE = cython.declare(cython.double, 0.4)
_MOMENTUM = cython.declare(cython.double, 0.6)
_POSITION_WEIGHTS = cython.declare(cython.double[6], [1, 1, 4, 1, 1, 9])
_CHANGE_WEIGHTS = cython.declare(cython.double[2], [0.5, 0.01])  # of throttle and servo
_NUDGE = cython.declare(cython.double, 1e-12)  # at zero throttle the gradient vanishes

# The model over one step, as C's numbers.
_STRIDE = cython.declare(cython.double, _STEP * model.GROUND_SPEED)
_TURN = cython.declare(cython.double, _STEP * model.TURNING)
_COAST = cython.declare(cython.double, 1 + _STEP * model.DRAG)
_DRIVE = cython.declare(cython.double, _STEP * model.DRIVE)
_POWER = cython.declare(cython.double, model.THROTTLE_POWER)
_LOSS = cython.declare(cython.double, model.CORNERING_LOSS)
_SLIP = cython.declare(cython.double, model.SLIP)
_SLIP_OFFSET = cython.declare(cython.double, model.SLIP_OFFSET)
_SERVO_OFFSET = cython.declare(cython.double, model.SERVO_OFFSET)

# One step of the prediction: the direction of travel, and the weighted error at its end.
Step = cython.struct(
    speed=cython.double,
    steering=cython.double,
    grip=cython.double,
    cosine=cython.double,
    sine=cython.double,
    miss_x=cython.double,
    miss_y=cython.double,
)


@cython.final
@cython.auto_pickle(True)
@cython.cclass
class _Optimizer:
    """One car's. It begins each cycle from the moves that it found in the last."""

    moves: cython.double[6]  # throttle and servo by turns, as in the next three
    momentum: cython.double[6]
    gradient: cython.double[6]
    sent: cython.double[2]
    state: cython.double[4]
    reference: cython.double[12]  # x and y of each step
    gains: cython.double[3]  # by which each move's throttle becomes a force
    steps = cython.declare(Step[6])

    @cython.cfunc
    @cython.exceptval(check=False)
    def reset(self) -> cython.void:
        for i in range(6):
            self.moves[i], self.momentum[i] = _NUDGE, 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def optimize(self) -> cython.double:
        """Improve the moves, and return their cost before the last improvement."""
        cost = 0.0
        for _ in range(_ITERATIONS):
            cost = self.predict()
            self.differentiate()
            cost += self.price_changes()
            for i in range(6):
                self.momentum[i] = _MOMENTUM * self.momentum[i] - self.gradient[i]
                self.moves[i] = min(max(self.moves[i] + _LEARNING_RATE * self.momentum[i], -1), 1)
        return cost

    @cython.cfunc
    @cython.exceptval(check=False)
    def predict(self) -> cython.double:
        """Fill the steps, and return the cost of their errors."""
        x, y, yaw, speed = self.state[0], self.state[1], self.state[2], self.state[3]
        cost = 0.0
        for move in range(3):
            self.gains[move] = pow(fabs(self.moves[2 * move]), _POWER - 1)
        for k in range(6):
            step, move = cython.address(self.steps[k]), k // 2
            step.speed, step.steering = speed, self.moves[2 * move + 1] + _SERVO_OFFSET
            step.grip = 1 + _LOSS * step.steering * step.steering
            heading = yaw + _SLIP * step.steering + _SLIP_OFFSET
            step.cosine, step.sine = cos(heading), sin(heading)
            x += _STRIDE * speed * step.grip * step.cosine
            y += _STRIDE * speed * step.grip * step.sine
            yaw += _TURN * speed * step.steering
            speed = _COAST * speed + _DRIVE * self.gains[move] * self.moves[2 * move]
            dx, dy = x - self.reference[2 * k], y - self.reference[2 * k + 1]
            step.miss_x, step.miss_y = _POSITION_WEIGHTS[k] * dx, _POSITION_WEIGHTS[k] * dy
            cost += step.miss_x * dx + step.miss_y * dy
        return cost

    @cython.cfunc
    @cython.exceptval(check=False)
    def differentiate(self) -> cython.void:
        """That cost's derivatives, from the last step's state back to the moves."""
        by_x = by_y = by_yaw = by_speed = 0.0
        for i in range(6):
            self.gradient[i] = 0
        for k in range(5, -1, -1):
            step, move = cython.address(self.steps[k]), k // 2
            by_x += 2 * step.miss_x
            by_y += 2 * step.miss_y
            by_pace = _STRIDE * (by_x * step.cosine + by_y * step.sine)
            by_heading = _STRIDE * (by_y * step.cosine - by_x * step.sine) * step.speed * step.grip
            by_turn = _TURN * by_yaw
            by_steering = (2 * by_pace * _LOSS * step.steering + by_turn) * step.speed
            self.gradient[2 * move] += _DRIVE * _POWER * self.gains[move] * by_speed
            self.gradient[2 * move + 1] += by_steering + _SLIP * by_heading
            by_speed = _COAST * by_speed + by_pace * step.grip + by_turn * step.steering
            by_yaw += by_heading

    @cython.cfunc
    @cython.exceptval(check=False)
    def price_changes(self) -> cython.double:
        """The cost of changing the inputs. Its derivatives are added to the gradient."""
        cost = 0.0
        for i in range(6):
            change = self.moves[i] - (self.sent[i] if i < 2 else self.moves[i - 2])
            pull = _CHANGE_WEIGHTS[i % 2] * change
            cost += pull * change
            self.gradient[i] += 2 * pull
            if i >= 2:
                self.gradient[i - 2] -= 2 * pull
        return cost


class Follower:
    """For all cars at once."""

    def __init__(self, count: int) -> None:
        self._optimizers = [_Optimizer() for _ in range(count)]
        self._sent = np.zeros((_COMPENSATED_DELAY, 2, count))  # only what it sent itself
        self.reset(np.ones(count, dtype=bool))

    def control(
        self, estimates: Array, reference: NDArray[np.complex128], following: NDArray[np.bool_]
    ) -> tuple[Array, NDArray[np.bool_]]:
        """The inputs for this cycle, and which cars gave up on their reference.

        `reference` is x + iy as [reference time, car]. A car that does not follow brakes, and its
        follower sleeps: it later goes on from the moves and the inputs that it had.
        """
        optimizer: _Optimizer
        inputs = np.array([plain_brake(estimates[3]), np.zeros(len(following))])
        gave_up = np.zeros(len(following), dtype=bool)
        cars = following.nonzero()[0].tolist()
        if not cars:
            return inputs, gave_up
        ahead = estimates
        for sent in self._sent:
            ahead = model.advanced(ahead, sent)
        states, last_sent = ahead.T.tolist(), self._sent[_COMPENSATED_DELAY - 1].T.tolist()
        targets = reference.T.copy().view(float).tolist()
        for car in cars:
            optimizer = self._optimizers[car]
            optimizer.state, optimizer.sent = states[car], last_sent[car]
            optimizer.reference = targets[car]
            if optimizer.optimize() < MAX_COST:
                inputs[0, car], inputs[1, car] = optimizer.moves[0], optimizer.moves[1]
            else:
                gave_up[car] = True
                optimizer.reset()
        self._sent = np.where(following, [*self._sent[1:], inputs], self._sent)
        return inputs, gave_up

    def reset(self, cars: NDArray[np.bool_]) -> None:
        optimizer: _Optimizer
        for car in cars.nonzero()[0].tolist():
            optimizer = self._optimizers[car]
            optimizer.reset()
