"""How many steps a round gets: more while messages keep coming late, so that the fleet moves on."""

from pdmpc_core.messages import MAX_SPAN
from pdmpc_plant.protocol.rounds import OpenRound

ENOUGH = 0.75  # of the plans; a round with fewer, and with late messages, was too short
BAD_ROUNDS = 2  # in a row, before rounds get longer
CALM_ROUNDS = 5  # without a late message, before they get shorter


class Pace:
    def __init__(self) -> None:
        self.span = 1
        self.late = 0  # messages since the last round closed
        self._bad = self._calm = 0  # rounds in a row

    def review(self, closed: OpenRound, in_one_step: bool) -> None:
        bad = self.late and len(closed.proposals) < ENOUGH * len(closed.observations)
        self._bad = self._bad + 1 if bad else 0
        self._calm = 0 if self.late else self._calm + 1
        if in_one_step:
            self.span = 1
        elif self._bad >= BAD_ROUNDS:
            self.span = min(2 * self.span, MAX_SPAN)
        elif self._calm >= CALM_ROUNDS:
            self.span = max(self.span - 1, 1)
        self.late = 0
