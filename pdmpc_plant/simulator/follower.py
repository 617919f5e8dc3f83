"""The cars' on-board model predictive controller, for all cars at once.

It tracks position only. Six predicted positions, 50 ms apart, are pulled towards the reference by
three moves of throttle and servo, found by a fixed number of gradient steps with momentum.
"""

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_plant.simulator import model
from pdmpc_plant.simulator.throttle import plain_brake
from pdmpc_plant.tracking.link import MILLISECOND

REFERENCE_TIMES = np.arange(110, 361, 50) * MILLISECOND  # from now
MAX_COST = 1.5

_COMPENSATED_DELAY = 3  # cycles
_STEP = 0.05  # s
_ITERATIONS, _LEARNING_RATE, _MOMENTUM = 20, 0.4, 0.6
_POSITION_WEIGHTS = np.array([[1.0], [1], [4], [1], [1], [9]])
_CHANGE_WEIGHTS = np.array([0.5, 0.01])[:, None, None]  # of throttle and servo
_NUDGE = 1e-12  # at zero throttle the gradient vanishes

# The prediction as matrices over its steps, so that no loop runs over them.
_HOLD = np.repeat(np.eye(3), 2, axis=0)  # moves -> steps
_SUM = np.tri(6)
_TURN = _STEP * model.TURNING * np.tri(6, k=-1)
_COAST = (1 + _STEP * model.DRAG) ** np.arange(6.0)[:, None]
_DRIVE = _STEP * model.DRIVE * (np.tri(6, k=-1) * _COAST / _COAST[1] / _COAST.T) @ _HOLD
_CHANGE = np.eye(3) - np.eye(3, k=-1)
_STRIDE = _STEP * model.GROUND_SPEED
_PULL = 2 * _SUM.T * _POSITION_WEIGHTS.T


class Follower:
    def __init__(self, count: int) -> None:
        self._moves = np.full((2, 3, count), _NUDGE)  # [(throttle, servo), move, car]
        self._momentum = np.zeros_like(self._moves)
        self._sent = np.zeros((_COMPENSATED_DELAY, 2, count))  # only what it sent itself

    def control(
        self, estimates: Array, reference: NDArray[np.complex128], following: NDArray[np.bool_]
    ) -> tuple[Array, NDArray[np.bool_]]:
        """The inputs for this cycle, and which cars gave up on their reference.

        `reference` is x + iy as [reference time, car]. A car that does not follow brakes, and its
        follower sleeps: it later goes on from the moves and the inputs that it had.
        """
        inputs = np.array([plain_brake(estimates[3]), np.zeros(len(following))])
        if not following.any():
            return inputs, following
        states = estimates
        for sent in self._sent:
            states = model.advanced(states, sent)
        offsets = np.where(following, states[0] + 1j * states[1] - reference, 0)
        gave_up = following & ~(self._optimize(states, offsets, following) < MAX_COST)
        self.reset(gave_up)
        inputs = np.where(following & ~gave_up, self._moves[:, 0], inputs)
        self._sent = np.where(following, [*self._sent[1:], inputs], self._sent)
        return inputs, gave_up

    def reset(self, cars: NDArray[np.bool_]) -> None:
        self._moves[..., cars] = _NUDGE
        self._momentum[..., cars] = 0

    def _optimize(
        self, states: Array, offsets: NDArray[np.complex128], following: NDArray[np.bool_]
    ) -> Array:
        """Improve the moves of those that follow, and return each car's cost."""
        moves, momentum = self._moves, self._momentum
        coasting, course = _COAST * states[3], states[2] + model.SLIP_OFFSET
        previous = np.zeros_like(moves)
        previous[:, 0] = self._sent[-1]
        for _ in range(_ITERATIONS):
            gain = np.abs(moves[0]) ** (model.THROTTLE_POWER - 1)
            speed = coasting + _DRIVE @ (gain * moves[0])
            steering = _HOLD @ moves[1] + model.SERVO_OFFSET
            loss = model.CORNERING_LOSS * steering
            grip = 1 + loss * steering
            heading = course + _TURN @ (speed * steering) + model.SLIP * steering
            stride, pace = _STRIDE * np.exp(1j * heading), speed * grip
            errors = offsets + _SUM @ (pace * stride)
            changes = _CHANGE @ moves - previous

            # The cost's derivatives, from the positions back to the moves.
            by_stride = (_PULL @ errors) * stride.conj()
            by_pace, by_heading = by_stride.real, by_stride.imag * pace
            by_turn = _TURN.T @ by_heading
            by_speed = by_pace * grip + by_turn * steering
            by_steering = (2 * by_pace * loss + by_turn) * speed + model.SLIP * by_heading
            gradient = 2 * _CHANGE_WEIGHTS * (_CHANGE.T @ changes)
            gradient[0] += model.THROTTLE_POWER * gain * (_DRIVE.T @ by_speed)
            gradient[1] += _HOLD.T @ by_steering

            momentum = _MOMENTUM * momentum - gradient
            moves = np.minimum(np.maximum(moves + _LEARNING_RATE * momentum, -1), 1)
        self._moves = np.where(following, moves, self._moves)
        self._momentum = np.where(following, momentum, self._momentum)
        tracking = (_POSITION_WEIGHTS * np.abs(errors) ** 2).sum(axis=0)
        return np.asarray(tracking + (_CHANGE_WEIGHTS * changes**2).sum(axis=(0, 1)))
