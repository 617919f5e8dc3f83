"""The monitor's topics for RViz, Foxglove and diagnostics tools. Nothing is built for nobody."""

import time
from importlib.util import find_spec

from pdmpc.monitoring.observer import Observer
from pdmpc_core.messages import FleetState
from pdmpc_core.ros import standard, topics, wire
from pdmpc_core.ros.qos import LATCHED, RELIABLE
from pdmpc_core.ros.shell import Shell
from pdmpc_core.settings import Settings

DIAGNOSTICS_PERIOD = 1.0  # s


class Display:
    def __init__(self, settings: Settings, shell: Shell, observer: Observer) -> None:
        self._observer = observer
        self._diagnostics = shell.publisher(standard.DiagnosticArray, topics.DIAGNOSTICS, RELIABLE)
        self._fleet = shell.publisher(standard.MarkerArray, topics.MARKERS, RELIABLE)
        self._road = shell.publisher(standard.MarkerArray, topics.ROAD, LATCHED)
        self._road_sent = False
        self._tf = None
        # That is not among PyPI's wheels. Cars that speak ROS have frames of their own.
        if find_spec("tf2_msgs") and settings.plant != "ros":
            self._tf = shell.publisher(standard.TFMessage, topics.TF, RELIABLE)
        self._state: FleetState | None = None  # not shown yet
        self._diagnose_at = 0.0

    def note(self, state: FleetState) -> None:
        self._state = state
        if state.events:
            self._diagnose_at = 0.0

    def refresh(self, epoch: float) -> None:
        state, self._state = self._state, None
        if state and self._fleet.get_subscription_count():
            scene = self._observer.scene(state, epoch)
            self._fleet.publish(wire.encode(scene.markers(self._observer.schedule)))
        if state and self._tf and self._tf.get_subscription_count():
            self._tf.publish(wire.encode(self._observer.scene(state, epoch).transforms()))
        if not self._road_sent and self._road.get_subscription_count():
            self._road_sent = True
            self._road.publish(wire.encode(self._observer.scenery()))
        if time.monotonic() >= self._diagnose_at and self._diagnostics.get_subscription_count():
            self._diagnose_at = time.monotonic() + DIAGNOSTICS_PERIOD
            self._diagnostics.publish(wire.encode(self._observer.diagnostics(epoch)))
