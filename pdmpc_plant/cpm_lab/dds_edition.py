"""Both ends of the lab middleware's DDS protocol: the controller's, and the lab's for `lab-sim`."""

import time
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from pdmpc_core.settings.lab import LabSettings
from pdmpc_plant.cpm_lab import dds_domain as dds
from pdmpc_plant.cpm_lab.dds_types import READINGS, STOP
from pdmpc_plant.tracking.link import (
    MILLISECOND,
    STATE_DELAY,
    CarState,
    Command,
    Halt,
    StateList,
    Trajectory,
    velocities,
)


class DdsBridge:
    def __init__(self, settings: LabSettings) -> None:
        self.start: int | None = None
        self.stopped = False
        self.sender = ""
        self._settings = settings
        self._tick = 0
        self._domain = domain = dds.LabDomain(settings)
        self._types = domain.types
        # Triggers are not kept for latecomers, so their reader precedes any word of readiness.
        self._triggers = domain.reader(dds.TRIGGERS)
        self._states = domain.reader(dds.STATES)
        self._trajectories = domain.writer(dds.TRAJECTORIES)
        self._ready = domain.writer(dds.READY)

    def now(self) -> int:
        return self._tick if self._settings.simulated_time else time.time_ns()

    def announce(self, vehicles: Collection[int]) -> None:
        for vehicle in vehicles:
            self._ready.write(self._types.ReadyStatus(f"hlc_{vehicle}", self._types.TimeStamp(0)))

    def poll(self) -> StateList | None:
        for trigger in dds.take(self._triggers):
            if trigger.next_start.nanoseconds == STOP:
                self.stopped = True
            elif self.start is None:
                self.start = trigger.next_start.nanoseconds
                self.sender = self._domain.sender(self._triggers, trigger)
        for listed in dds.take(self._states)[-1:]:
            self._tick, self.sender = listed.t_now, self._domain.sender(self._states, listed)
            cars = {state.vehicle_id: _car(state) for state in listed.state_list}
            cars.pop(0, None)  # stands for a car that was never heard
            return StateList(listed.t_now, listed.period_ms * MILLISECOND, cars)
        return None

    def send(self, commands: Sequence[Trajectory]) -> None:
        types = self._types
        for command in commands:
            points = self._points(command)
            header = _header(types, self.now(), command.valid_after)
            self._trajectories.write(
                types.VehicleCommandTrajectory(command.vehicle, header, points)
            )

    def _points(self, trajectory: Trajectory) -> list[Any]:
        types, velocity = self._types, velocities(trajectory.points)
        rows = np.column_stack([trajectory.points[:, :2], velocity.real, velocity.imag])
        return [
            types.TrajectoryPoint(types.TimeStamp(t), *row)
            for t, row in zip(trajectory.times.tolist(), rows.tolist(), strict=True)
        ]

    def mismatches(self) -> list[str] | None:
        writers, readers = self._domain.others(writing=True), self._domain.others(writing=False)
        topics = {entry.topic_name for entry in writers + readers}
        if dds.STATES not in topics:
            lab_domain = any(topic.endswith("vehicleState") for topic in topics)
            return (
                ["this is the cars' domain, not the middleware's local one"] if lab_domain else None
            )
        ends = (
            (dds.STATES, writers, self._states.get_matched_publications()),
            (dds.TRIGGERS, writers, self._triggers.get_matched_publications()),
            (dds.TRAJECTORIES, readers, self._trajectories.get_matched_subscriptions()),
            (dds.READY, readers, self._ready.get_matched_subscriptions()),
        )
        found = [(topic, self._mismatch(topic, peers, bool(match))) for topic, peers, match in ends]
        return [f"{topic}: {why}" for topic, why in found if why]

    def _mismatch(self, topic: str, endpoints: list[Any], matched: bool) -> str:
        peer = next((entry for entry in endpoints if entry.topic_name == topic), None)
        if peer is None:
            return "the lab does not offer this topic"
        if peer.type_name != dds.type_name(topic):
            return f"the lab's type is {peer.type_name!r}, not {dds.type_name(topic)!r}"
        keyed = dds.is_keyed(peer)
        if topic == dds.TRAJECTORIES and keyed != self._settings.keyed:
            has, value = ("has", "true") if keyed else ("lacks", "false")
            return f"the lab's topic {has} a key, so set lab.keyed to {value}"
        if not matched:
            return f"the lab's QoS or the layout of its type does not match ours; it has {peer.qos}"
        return ""

    def close(self) -> None:
        """DDS entities go with their last reference."""


class DdsLabEnd:
    def __init__(
        self, settings: LabSettings, vehicles: Collection[int], hosts: Sequence[str] = ()
    ) -> None:
        self.ready: set[int] = set()
        self._vehicles = sorted(vehicles)
        domain = self._domain = dds.LabDomain(settings, hosts)
        self._types = domain.types
        self._states = domain.writer(dds.STATES)
        self._triggers = domain.writer(dds.TRIGGERS)
        self._trajectories = domain.reader(dds.TRAJECTORIES)
        self._halts = domain.reader(dds.HALTS)
        self._ready = domain.reader(dds.READY)

    def poll(self) -> list[tuple[Command, int]]:
        names = {status.source_id for status in dds.take(self._ready)}
        self.ready.update(vehicle for vehicle in self._vehicles if f"hlc_{vehicle}" in names)
        messages = dds.take(self._halts) + dds.take(self._trajectories)
        return [(_command(m), m.header.create_stamp.nanoseconds) for m in messages]

    def trigger(self, start: int | None) -> None:
        stamp = self._types.TimeStamp(STOP if start is None else start)
        self._triggers.write(self._types.SystemTrigger(stamp))

    def publish(self, listed: StateList) -> None:
        types, states, observations = self._types, [], []
        for vehicle in self._vehicles:
            heard = vehicle in listed.cars
            state = listed.cars.get(vehicle, CarState(0, 0, 0, 0, 0, 0))
            stamp, x, y, yaw, speed, fix_age, _ = state
            header = _header(types, stamp, (stamp + STATE_DELAY) * heard)
            common = vehicle * heard, header, types.Pose2D(x, y, yaw)
            readings = dict.fromkeys(READINGS, 0.0) | {"speed": speed}
            states.append(types.VehicleState(*common, fix_age, **readings, is_real=False))
            observations.append(types.VehicleObservation(*common))
        period = listed.period // MILLISECOND
        self._states.write(
            types.VehicleStateList(listed.time, period, states, observations, self._vehicles)
        )

    def close(self) -> None:
        """DDS entities go with their last reference."""


def _header(types: Any, created: int, valid_after: int) -> Any:
    return types.Header(types.TimeStamp(created), types.TimeStamp(valid_after))


def _car(state: Any) -> CarState:
    pose, stamp = state.pose, state.header.create_stamp.nanoseconds
    return CarState(stamp, pose.x, pose.y, pose.yaw, state.speed, state.IPS_update_age_nanoseconds)


def _command(message: Any) -> Command:
    vehicle, valid_after = message.vehicle_id, message.header.valid_after_stamp.nanoseconds
    if not hasattr(message, "trajectory_points"):
        return Halt(vehicle, valid_after)
    points = message.trajectory_points
    times = np.array([point.t.nanoseconds for point in points], dtype=np.uint64).astype(np.int64)
    x, y, vx, vy = np.array([(p.px, p.py, p.vx, p.vy) for p in points]).reshape(-1, 4).T
    rows = np.column_stack([x, y, np.arctan2(vy, vx), np.hypot(vx, vy)])
    return Trajectory(vehicle, valid_after, times, rows)
