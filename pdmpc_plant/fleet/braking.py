"""The emergency stop of cars that share a plant.

All follow their plans by one common clock that slows to a halt, so they meet no more than they
would have at full speed. The clock slows as fast as it can while no car brakes harder than its
automaton's hardest maneuver, which is what a car is known to be able to follow. In a fleet some
plan nearly always brakes that hard already, and the others must not wait for it to finish.
A robot's turning is braked in the same way as its speed.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.scenario import Scenario

OVERLOAD = 0.5  # of the hardest maneuver's braking, which a car may have to add to its plan's
_STANDING = 1e-9  # m/s


class Stop(NamedTuple):
    course: Array  # [car, sample, (x, y, yaw, speed)], in whole steps
    halt: float  # the sample of the unbraked course at which the clock stands


def braked(scenario: Scenario, vehicles: Iterable[int], course: Array, onset: int) -> Stop:
    """The course is of whole plans, and stays as it is up to the sample `onset`."""
    automata = [scenario.of(vehicle).automaton for vehicle in vehicles]
    # Of each one's speed and yaw rate, from one sample to the next:
    limits = [(automaton.max_braking, automaton.max_spin_braking) for automaton in automata]
    loss = SAMPLE_TIME * np.reshape(limits, (-1, 2))
    yaw_rates = np.gradient(np.unwrap(course[..., 2]), SAMPLE_TIME, axis=1)
    course = np.dstack([course, yaw_rates])
    samples = list(course[:, : onset + 1].swapaxes(0, 1))
    clock, rate = len(samples) - 1.0, 1.0  # in samples of the plans, and for each sample driven
    while rate:
        needed = np.abs(samples[-1][:, 3:]) - loss
        # The next sample lies between these two, and a plan's speed is linear in between.
        speeds = np.abs([_at(course, clock + on)[:, 3:] for on in (0, rate)])
        planned = np.maximum(speeds.min(axis=0), _STANDING)
        gentle = float((needed / planned)[needed > _STANDING].max(initial=0.0))
        prompt = rate - OVERLOAD / float((speeds / loss).max(initial=_STANDING))
        slower = max(min(gentle, prompt), 0.0)
        clock, rate = clock + (rate + slower) / 2, slower
        samples.append(_at(course, clock) * (1, 1, 1, rate, rate))
    samples += samples[-1:] * (-(len(samples) - 1) % scenario.automaton.samples)
    return Stop(np.stack(samples, axis=1)[..., :4], clock)


def _at(course: Array, clock: float) -> Array:
    """Between two samples the speed changes evenly."""
    before = min(int(clock), course.shape[1] - 2)
    first, change = course[:, before], course[:, before + 1] - course[:, before]
    change[:, 2] = (change[:, 2] + np.pi) % (2 * np.pi) - np.pi
    share = min(clock - before, 1.0)
    so_far, whole = (np.abs(first[:, 3] + change[:, 3] * part / 2) for part in (share, 1.0))
    drives = whole > _STANDING  # or else it may turn on the spot
    change[drives, :3] *= (so_far[drives] / whole[drives])[:, None]
    return np.asarray(first + share * change)
