"""Each car's own clock, by which it judges the stamps of its commands.

ros2_control drops a command that seems old, and obeys one from its future until that has passed,
even if no other follows. Poses say nothing of that clock, since cameras may have stamped them. So
it is read from what the process that takes the commands publishes itself.
"""

from collections import deque
from collections.abc import Callable, Sequence
from posixpath import commonpath
from typing import Any

from nav_msgs.msg import Odometry

from pdmpc_core.ros.qos import NEWEST
from pdmpc_core.ros.shell import Inbox, Shell
from pdmpc_core.settings import Settings
from pdmpc_core.settings.robots import RosSettings
from pdmpc_plant.robots.naming import obeyed, topic_of
from pdmpc_plant.robots.samples import nanoseconds
from pdmpc_plant.robots.sensors import TYPES

SAMPLES = 5  # of which the one that came quickest counts
UNHEARD = (
    "its commands have to be stamped by that, or it would drop them or not stop on a cut link. "
    "Set ros.clock_topic to odometry that the car stamps itself"
)
_ODOMETRY = "nav_msgs/msg/Odometry"


def needs_clock(ros: RosSettings) -> bool:
    """Whether a car may not start without. Those that take Ackermann drives ignore the stamps."""
    return ros.command == "twist_stamped" or (ros.command != "twist" and bool(ros.clock_topic))


class CarClocks:
    def __init__(
        self, shell: Shell, settings: Settings, simulated: Callable[[], int] | None = None
    ) -> None:
        """`simulated` is our clock, unless that is the wall's."""
        self.ahead: dict[int, int] = {}  # ns that each is ahead of ours at least, once it is heard
        self._shell = shell
        self._settings = settings
        self._simulated = simulated
        self._topics: dict[tuple[int, bytes], str] = {}  # by vehicle and process
        self._leads: dict[str, tuple[Inbox, deque[int]]] = {}

    def review(self, vehicle: int, subscribers: Sequence[Any]) -> None:
        """Of several that take its commands, the one that is furthest behind counts."""
        if pattern := self._settings.ros.clock_topic:
            topics = [self._listen(Odometry, topic_of(pattern, self._settings, vehicle))]
        else:
            topics = [self._topic(vehicle, _process(subscriber)) for subscriber in subscribers]
        if leads := [max(heard) for topic in topics if topic and (heard := self._take(topic))]:
            self.ahead[vehicle] = min(leads)

    def _topic(self, vehicle: int, process: bytes) -> str:
        """A simulator has many cars, so the topic that is named most like the commands' counts."""
        if (vehicle, process) not in self._topics:
            ros, node = self._settings.ros, self._shell.node
            graph = node.get_topic_names_and_types()
            kinds = {topic: Odometry for topic, types in graph if _ODOMETRY in types}
            if ros.pose in TYPES and not ros.is_carried:
                kinds[topic_of(ros.pattern("pose_topic"), self._settings, vehicle)] = TYPES[
                    ros.pose
                ]
            commands = obeyed(self._settings, vehicle)[1]
            for topic in sorted(kinds, key=lambda name: -len(commonpath([name, commands]))):
                if process in map(_process, node.get_publishers_info_by_topic(topic)):
                    self._topics[vehicle, process] = self._listen(kinds[topic], topic)
                    break
        return self._topics.get((vehicle, process), "")

    def _listen(self, kind: type, topic: str) -> str:
        if topic not in self._leads:
            self._leads[topic] = self._shell.listen(kind, topic, NEWEST), deque(maxlen=SAMPLES)
        return topic

    def _take(self, topic: str) -> deque[int]:
        inbox, leads = self._leads[topic]
        for message, arrival in inbox.arrivals():
            if stamp := nanoseconds(message.header.stamp):
                leads.append(stamp - (self._simulated() if self._simulated else arrival))
        return leads


def _process(endpoint: Any) -> bytes:
    """DDS begins the id of each publisher and subscriber with that of its participant."""
    return bytes(endpoint.endpoint_gid[:12])
