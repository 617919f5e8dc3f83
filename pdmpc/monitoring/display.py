"""The monitor's topics for RViz, Foxglove and diagnostics tools. Nothing is built for nobody."""

import time
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from visualization_msgs.msg import MarkerArray

from pdmpc.monitoring.markers import Markers
from pdmpc.monitoring.observer import Observed, Observer
from pdmpc_core.messages import FleetState, Schedule
from pdmpc_core.ros import topics
from pdmpc_core.ros.shell import LATCHED, RELIABLE, Shell
from pdmpc_core.scenario import Scenario

DIAGNOSTICS_PERIOD = 1.0  # s


class Display:
    def __init__(self, scenario: Scenario, shell: Shell, observer: Observer) -> None:
        advertise = shell.node.create_publisher
        self._observer = observer
        self._markers = Markers(scenario, _ros_type)
        self._diagnostics = advertise(DiagnosticArray, topics.DIAGNOSTICS, RELIABLE)
        self._fleet = advertise(MarkerArray, topics.MARKERS, RELIABLE)
        self._road = advertise(MarkerArray, topics.ROAD, LATCHED)
        self._road_sent = False
        self._tf = None
        # That is not among PyPI's wheels. Cars that speak ROS have frames of their own.
        if find_spec("tf2_msgs") and scenario.settings.plant != "ros":
            self._tf = advertise(_ros_type("tf2_msgs/msg/TFMessage"), topics.TF, RELIABLE)
        self._schedule: Schedule | None = None
        self._state: FleetState | None = None  # not shown yet
        self._diagnose_at = 0.0

    def note(self, message: Observed) -> None:
        if type(message) is Schedule:
            self._schedule = message
        elif type(message) is FleetState:
            self._state = message
            if message.events:
                self._diagnose_at = 0.0

    def refresh(self) -> None:
        state, self._state = self._state, None
        if state and self._fleet.get_subscription_count():
            self._fleet.publish(self._markers.fleet(state, self._schedule))
        if state and self._tf and self._tf.get_subscription_count():
            self._tf.publish(self._tf.msg_type(transforms=self._markers.transforms(state)))
        if not self._road_sent and self._road.get_subscription_count():
            self._road_sent = True
            self._road.publish(self._markers.road())
        if time.monotonic() >= self._diagnose_at and self._diagnostics.get_subscription_count():
            self._diagnose_at = time.monotonic() + DIAGNOSTICS_PERIOD
            self._diagnostics.publish(self._observer.diagnostics())


def _ros_type(name: str) -> Any:
    module, _, kind = name.replace("/", ".").rpartition(".")
    return getattr(import_module(module), kind)
