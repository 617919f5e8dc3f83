"""How a setting states its range."""

from dataclasses import field
from typing import TypeVar

T = TypeVar("T")


def ranged(default: T, low: float, high: float) -> T:
    """A setting whose numbers, also those inside a list, lie from `low` to `high`."""
    return field(default=default, metadata={"low": low, "high": high})
