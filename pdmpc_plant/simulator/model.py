"""The vehicle model that the CPM Lab identified for its cars.

With throttle f and servo s in [-1, 1], and d = s + SERVO_OFFSET, the centre moves at
GROUND_SPEED * v * (1 + CORNERING_LOSS * d²) towards yaw + SLIP * d + SLIP_OFFSET, the yaw changes
by TURNING * v * d and v by DRAG * v + DRIVE * sign(f) * |f| ** THROTTLE_POWER.
"""

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME

BATTERY_VOLTAGE = 7.8
GROUND_SPEED = 1.004582
CORNERING_LOSS = -0.142938
SLIP = 0.195236
TURNING = 3.560576
DRAG = -2.190728
DRIVE = -9.726828 + 2.515565 * BATTERY_VOLTAGE
THROTTLE_POWER = 1.321199
SERVO_OFFSET = 0.032208
SLIP_OFFSET = -0.012863


def advanced(states: Array, inputs: Array) -> Array:
    """One Euler step. `states` is [(x, y, yaw, speed), car], `inputs` [(throttle, servo), car]."""
    _, _, yaw, speed = states
    throttle, steering = inputs[0], inputs[1] + SERVO_OFFSET
    ground_speed = GROUND_SPEED * speed * (1 + CORNERING_LOSS * steering**2)
    heading = yaw + SLIP * steering + SLIP_OFFSET
    rates = [
        ground_speed * np.cos(heading),
        ground_speed * np.sin(heading),
        TURNING * speed * steering,
        DRAG * speed + DRIVE * np.sign(throttle) * np.abs(throttle) ** THROTTLE_POWER,
    ]
    return states + SAMPLE_TIME * np.array(rates)
