"""The short plans of which a shunt is made. Each leads from rest to rest in one gear."""

from itertools import product

from pdmpc_core.vehicle.automaton import Automaton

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
    return [move for move in found if move]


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
