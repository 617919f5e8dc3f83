"""Poses in space as 4 by 4 matrices, and what they come to on the floor."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pdmpc_core.geometry import Array, Pose

try:
    from tf_transformations import euler_matrix, quaternion_from_matrix, quaternion_matrix
except ImportError:  # that comes with ROS. It wraps these, which have w first
    from transforms3d.euler import euler2mat
    from transforms3d.quaternions import mat2quat, quat2mat

    def _padded(rotation: Array) -> Array:
        matrix = np.eye(4)
        matrix[:3, :3] = rotation
        return matrix

    def euler_matrix(roll: float, pitch: float, yaw: float) -> Array:
        return _padded(euler2mat(roll, pitch, yaw))

    def quaternion_matrix(q: Sequence[float]) -> Array:
        return _padded(quat2mat([q[3], *q[:3]]))

    def quaternion_from_matrix(matrix: Array) -> Array:
        return np.roll(mat2quat(matrix[:3, :3]), -1)


def placement(numbers: Sequence[float]) -> Array:
    """From nothing, [x, y], [x, y, yaw] or [x, y, z, roll, pitch, yaw]."""
    if len(numbers) < 6:
        x, y, yaw, *_ = *numbers, 0.0, 0.0, 0.0
        numbers = x, y, 0.0, 0.0, 0.0, yaw
    matrix: Array = euler_matrix(*numbers[3:])
    matrix[:3, 3] = numbers[:3]
    return matrix


def matrix_of(position: Any, orientation: Any) -> Array:
    """From the parts of a pose or a transform. Raises ValueError if they are none."""
    place = position.x, position.y, position.z
    quaternion = orientation.x, orientation.y, orientation.z, orientation.w
    if not all(abs(number) < 1e12 for number in (*place, *quaternion)):
        raise ValueError("holds NaN or infinity")
    if math.hypot(*quaternion) < 0.1:
        raise ValueError("has a quaternion of zeros")
    matrix: Array = quaternion_matrix(quaternion)
    matrix[:3, 3] = place
    return matrix


def fill(position: Any, orientation: Any, matrix: Array) -> None:
    """The reverse of `matrix_of`."""
    position.x, position.y, position.z = matrix[:3, 3].tolist()
    quaternion = map(float, quaternion_from_matrix(matrix))
    orientation.x, orientation.y, orientation.z, orientation.w = quaternion


def planar(matrix: Array) -> Pose:
    """Seen from above."""
    return float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0])


def tilt(matrix: Array) -> float:
    return math.acos(min(max(float(matrix[2, 2]), -1.0), 1.0))


def apart(first: Array, second: Array) -> tuple[float, float]:
    """In m and in rad."""
    cosine = (float(np.sum(first[:3, :3] * second[:3, :3])) - 1) / 2
    return math.dist(first[:3, 3], second[:3, 3]), math.acos(min(max(cosine, -1.0), 1.0))


def between(first: Array, second: Array, share: float) -> Array:
    """Of two that are near each other."""
    matrix = first + share * (second - first)
    left, _, right = np.linalg.svd(matrix[:3, :3])
    matrix[:3, :3] = left @ right
    return matrix
