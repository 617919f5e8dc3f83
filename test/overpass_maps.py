"""Lanelet2 maps on which roads have heights."""

import numpy as np
from map_files import lanelet2


def raised(x, y, z):
    tags = {"local_x": x, "local_y": y, "ele": z}
    return ">" + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()) + "</node>"


def lane(*centre, width=3.5):
    """Through (x, y, z) points."""
    points = np.array(centre, dtype=float)
    dx, dy = np.gradient(points[:, :2], axis=0).T
    aside = np.column_stack([-dy, dx, 0 * dx]) / np.hypot(dx, dy)[:, None] * width / 2
    return points + aside, points - aside, {}


def text_of(lanes):
    return lanelet2(lanes, raised)


def crossing(height, half=60):
    """Lanelet 1 runs east on the ground, and 2 north at this height."""
    return {1: lane((-half, 0, 0), (half, 0, 0)), 2: lane((0, -half, height), (0, half, height))}


def figure_of_eight(height, size=70, parts=8):
    """A loop that passes over itself at the origin."""
    turn = np.linspace(0, 2 * np.pi, 12 * parts + 1)[:-1] + 0.3
    points = np.column_stack(
        [size * np.sin(turn), size / 2 * np.sin(2 * turn), height * (1 + np.cos(turn)) / 2]
    )
    bounds = [bound[1:-1] for bound in lane(points[-1], *points, *points[:2], width=4)[:2]]
    return {k + 1: (*(b[12 * k : 12 * k + 13] for b in bounds), {}) for k in range(parts)}
