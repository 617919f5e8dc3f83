"""The qualities of service that the nodes use, and that a bag records for its player."""

from typing import NamedTuple


class Qos(NamedTuple):
    depth: int  # 0 keeps all
    reliable: bool = True
    transient_local: bool = False


# The step's protocol outlives a loss, and a repeated message would come too late for it. So
# those who act on a message take it as it comes, and only those who record it insist.
NEWEST = Qos(1, reliable=False)
LATEST = Qos(2, reliable=False)
PROMPT = Qos(400, reliable=False)
RELIABLE = Qos(10)
QUEUED = Qos(400)
LATCHED = Qos(1, transient_local=True)
KEPT = Qos(100, transient_local=True)
COMPLETE = Qos(0, transient_local=True)
