"""Whether the lab is running: our word of readiness, and its start and stop signals.

The lab gives each signal once, so a bridge that was down may have missed the stop. But a lab that
has stopped lists no more states, and one that was deployed anew lists them under another name.
"""

from collections.abc import Sequence

from pdmpc_plant.tracking.link import SECOND, Bridge, StateList, Trajectory

PROOF = 2  # state lists, since one may still follow the stop
PATIENCE = 10 * SECOND  # for these to reach a bridge that was restarted

_NO_START = (
    "the lab's start signal. If start is greyed out, as after an earlier run, kill the lab's side "
    "and deploy it anew; if the lab does not see us, try `pdmpc doctor`"
)


class Handshake:
    """It is the cars' `Link`, and holds their commands back until `flush`."""

    def __init__(self, bridge: Bridge, vehicles: tuple[int, ...]) -> None:
        self.start: int | None = None
        self.stopped = ""  # how we know
        self.unsent: list[Trajectory] = []
        self._bridge = bridge
        self._vehicles = vehicles
        self._announced = False
        self._starter = ""
        self._lists_owed = self._owed_by = 0

    def now(self) -> int:
        return self._bridge.now()

    def send(self, commands: Sequence[Trajectory]) -> None:
        self.unsent += commands

    def flush(self) -> None:
        commands, self.unsent = self.unsent, []
        if commands and not self._lists_owed:
            self._bridge.send(commands)

    def missing(self) -> str:
        """First called once all nodes are there, which is when we are ready."""
        if not self._announced:
            self._announced = True
            self._bridge.announce(self._vehicles)
        if self.start is None:
            return _NO_START
        if self.now() < self.start:
            return f"the lab's start time, in {(self.start - self.now()) / SECOND:.0f} s"
        return ""

    def poll(self) -> StateList | None:
        """The newest state list, unless it is in doubt whether the lab still runs."""
        bridge = self._bridge
        listed = bridge.poll()
        if self.start is None:
            self.start, self._starter = bridge.start, bridge.sender
        if bridge.stopped:
            self.stopped = "the lab has stopped the run"
        elif self._lists_owed and listed and bridge.sender != self._starter:
            self.stopped = "the lab's side was deployed anew while the plant was down"
        elif self._lists_owed and listed:
            self._lists_owed -= 1
        elif self._lists_owed and self.now() > self._owed_by:
            self.stopped = "the lab lists no more states, so it stopped while the plant was down"
        return None if self._lists_owed else listed

    def revive(self) -> None:
        """Go on with a new bridge, which has heard nothing and said nothing."""
        self.unsent.clear()
        if self.start is None:
            self._announced = False
        else:
            self._lists_owed, self._owed_by = PROOF, self.now() + PATIENCE
