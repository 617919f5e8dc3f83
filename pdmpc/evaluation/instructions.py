"""The commands that are in force, as their receipts tell."""

from typing import NamedTuple

from pdmpc_core.messages import CommandState, Receipt


class Instructions(NamedTuple):
    closed: frozenset[int] = frozenset()  # lanelets
    goals: tuple[Receipt, ...] = ()  # that have been accepted, and have not ended

    def after(self, receipt: Receipt) -> "Instructions":
        command, done = receipt.command, receipt.state == CommandState.DONE
        if command.kind == "close" and done:
            return self._replace(closed=self.closed.union(command.lanelets))
        if command.kind == "open" and done:
            return self._replace(closed=self.closed.difference(command.lanelets))
        goals = tuple(goal for goal in self.goals if goal.command.id != command.id)
        begun = command.kind == "goal" and receipt.state == CommandState.ACCEPTED
        return self._replace(goals=(*goals, receipt) if begun else goals)
