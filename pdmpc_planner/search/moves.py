"""The short plans of which a shunt is made. Each leads from rest to rest in one gear."""

import math
from itertools import product

from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.trims import TURN_RATES

STEERING_SHARES = (0.0, 0.4, -0.4, 1.0, -1.0)  # of the lock
ROLLING_STEPS = (1, 2, 3, 5)  # and as many as the horizon allows

Trims = tuple[int, ...]


def moves(automaton: Automaton) -> list[Trims]:
    """Each from the trim in which it starts to the first in which it stands again."""
    trims, horizon = automaton.trims, automaton.profile.horizon
    lengths = sorted({min(steps, horizon - 1) for steps in (*ROLLING_STEPS, horizon)})
    starts = [index for index in range(len(trims)) if not automaton.steps_to_rest[index]]
    found: dict[Trims, None] = {}
    for start, gear, share, steps in product(starts, (1, -1), STEERING_SHARES, lengths):
        found[_move(automaton, start, gear, share * automaton.lock, steps)] = None
    for turns in (1, 2, 4, 7, horizon**2) if automaton.spinning else ():
        for angle in (side * turns * _least_turn(automaton) for side in (1, -1)):
            found[(whole := spin(automaton, 0, angle))[: whole.index(0, 1) + 1]] = None
    return [move for move in found if move]


def spin(automaton: Automaton, start: int, angle: float) -> Trims:
    """The plan that turns on the spot by an angle soonest, or as far as the horizon allows."""
    trims, step_time, plan = automaton.trims, automaton.profile.step_time, [start]
    for left in reversed(range(automaton.profile.horizon)):
        options = []
        for trim in automaton.successors[plan[-1]]:
            if not trims[trim].speed and (steps := automaton.steps_to_rest[trim]) <= left:
                turn = automaton.ends[automaton.maneuver[plan[-1], trim]][2]
                short = angle - turn - trims[trim].steering * steps * step_time / 2
                beyond = -short * math.copysign(1, angle) > _least_turn(automaton) / 2
                options.append((beyond, round(abs(short), 9), steps, trim, turn))
        *_, trim, turn = min(options)
        plan.append(trim)
        angle -= turn
    return tuple(plan)


def _least_turn(automaton: Automaton) -> float:
    return automaton.lock / TURN_RATES * automaton.profile.step_time


def _move(automaton: Automaton, start: int, gear: int, steering: float, steps: int) -> Trims:
    """Slowly, and as near to a steering angle as can be."""
    trims, move = automaton.trims, [start]

    def misfit(trim: int) -> tuple[float, float]:
        return round(abs(trims[trim].steering - steering), 9), abs(trims[trim].speed)

    for left in range(steps, 0, -1):
        slow = [
            trim
            for trim in automaton.successors[move[-1]]
            if gear * trims[trim].speed > 0 and automaton.steps_to_rest[trim] <= min(left, 2)
        ]
        if not slow:
            return ()
        move.append(min(slow, key=misfit))
    return *move, min(
        (t for t in automaton.successors[move[-1]] if not automaton.steps_to_rest[t]), key=misfit
    )
