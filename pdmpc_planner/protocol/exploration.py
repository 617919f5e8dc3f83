"""One planner's way through the orders that a round explores. It decides once for each.

What it decides for an order is a *trial*. Only the one that the coordinator chooses becomes its
new plan, and all that it is sequentially coupled with take the trials of that same order.
"""

from pdmpc_core.messages import Bid, Clearance
from pdmpc_planner.method.fallback import Decision


class Exploration:
    def __init__(self, clearance: Clearance) -> None:
        count = len(clearance.candidates)
        self.clearances = [
            clearance.after(predecessors)._replace(
                level=level,
                levels=count,
                patience=clearance.patience * (level - 1) / count if level > 1 else 0.0,
            )
            for level, predecessors in clearance.candidates
        ]
        self.trials: dict[int, Decision] = {}  # by row, which is the number of an order
        self.bid: Bid | None = None
        self._rows = sorted(range(count), key=lambda row: self.clearances[row].level)

    @property
    def row(self) -> int | None:
        """The next to decide for."""
        return self._rows[len(self.trials)] if len(self.trials) < len(self._rows) else None

    def owed_to(self, successor: int) -> list[int]:
        return [row for row in self.trials if successor in self.clearances[row].successors]


def is_sound(clearance: Clearance) -> bool:
    sequential = set(clearance.sequential)
    return all(
        1 <= level <= len(clearance.candidates) and sequential.issuperset(predecessors)
        for level, predecessors in clearance.candidates
    )
