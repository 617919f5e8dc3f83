"""Lines as (n, 2) arrays of points."""

import numpy as np

from pdmpc_core.geometry import Array


def stations(line: Array) -> Array:
    """The distance along the line to each of its points."""
    return np.concatenate([[0], np.cumsum(np.hypot(*(line[1:] - line[:-1]).T))])


def shares(line: Array) -> Array:
    """The stations as shares of the whole length."""
    reached = stations(line)
    return np.asarray(reached / max(reached[-1], 1e-12))


def at_shares(line: Array, wanted: Array) -> Array:
    """The points at these shares of the line's length."""
    known = shares(line)
    return np.column_stack([np.interp(wanted, known, line[:, k]) for k in range(2)])


def resampled(line: Array, count: int) -> Array:
    return at_shares(line, np.linspace(0, 1, count))
