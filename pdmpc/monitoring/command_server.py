"""Where other ROS programs hand in commands: the goal topics, the service and the action.

It is a second node in the monitor's process, with a thread of its own, since an action server needs
one of rclpy's executors. It passes each command on to the plants, which decide.
"""

import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pdmpc_msgs.msg
from geometry_msgs.msg import PoseStamped
from pdmpc_msgs.action import DriveToGoal
from pdmpc_msgs.srv import SendCommand
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.task import Future

from pdmpc_core.errors import CommandError
from pdmpc_core.membership import Membership
from pdmpc_core.messages import Command, CommandState, Event, Feedback, Receipt
from pdmpc_core.ros import frames, parameters, topics, wire
from pdmpc_core.ros.job import fresh_id
from pdmpc_core.ros.qos import KEPT, LATEST, QUEUED
from pdmpc_core.ros.shell import Shell, profile
from pdmpc_core.ros.standard import FRAME, pose_stamped
from pdmpc_core.settings import Settings
from pdmpc_core.text import quoted

REPEAT_AFTER = 0.5  # s
PATIENCE = 10.0  # s for the first receipt
LAST_ANSWERS = 0.2  # s for which it goes on once the run is over, if anyone waited


@dataclass
class _Pending:
    command: Command
    sent: float
    goal: Any = None  # the action's handle
    first: Any = field(default_factory=Future)  # these two bring the receipts
    last: Any = field(default_factory=Future)


class CommandServer:
    def __init__(
        self, shell: Shell, settings: Settings, vehicles: Iterable[int], membership: Membership
    ) -> None:
        self._node = node = shell.create_node("desk")
        self._full_name = name = shell.full_name
        parameters.declare(node, settings)
        self._settings = settings.ros
        self._membership = membership
        self._pending: dict[int, _Pending] = {}
        self._vehicles: set[int] = set()
        self._until = float("inf")
        group, types = ReentrantCallbackGroup(), pdmpc_msgs.msg
        commands, receipts, feedback = (name(topics.topic(k)) for k in (Command, Receipt, Feedback))
        self._commands = node.create_publisher(types.Command, commands, profile(QUEUED))
        node.create_subscription(types.Receipt, receipts, self._hear, profile(KEPT), raw=True)
        node.create_subscription(types.Feedback, feedback, self._feed, profile(LATEST))
        node.create_service(
            SendCommand, name(topics.SEND_COMMAND), self._serve, callback_group=group
        )
        self._action = ActionServer(
            node,
            DriveToGoal,
            name(topics.DRIVE_TO_GOAL),
            self._drive,
            cancel_callback=self._cancel,
            callback_group=group,
        )
        for vehicle in vehicles:
            self._listen_for(vehicle)
        node.create_timer(REPEAT_AFTER, self._repeat)
        self._executor = SingleThreadedExecutor(context=shell.context)
        self._executor.add_node(node)
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def post(self, command: Command) -> None:
        """From any thread."""
        self._executor.create_task(self._send, command)

    def close(self) -> None:
        self._executor.create_task(self._give_up)
        self._thread.join(PATIENCE)
        self._executor.shutdown()
        self._action.destroy()
        self._node.destroy_node()

    def _spin(self) -> None:
        while (left := self._until - time.monotonic()) > 0:
            self._executor.spin_once(min(left, PATIENCE))

    def _listen_for(self, vehicle: int) -> None:
        if vehicle not in self._vehicles:
            self._vehicles.add(vehicle)
            heard = partial(self._take_pose, vehicle)
            topic = self._full_name(topics.goal_pose(vehicle))
            self._node.create_subscription(PoseStamped, topic, heard, profile(QUEUED))

    def _take_pose(self, vehicle: int, pose: PoseStamped) -> None:
        try:
            self._send(self._goal(vehicle, pose))
        except CommandError as error:
            self._membership.tell(Event("command_refused", vehicle, str(error)))

    async def _serve(self, request: Any, response: Any) -> Any:
        pending = self._send(wire.decode(Command, serialize_message(request.command)))
        receipt = await pending.first
        response.receipt = deserialize_message(wire.encode(receipt), pdmpc_msgs.msg.Receipt)
        return response

    async def _drive(self, handle: Any) -> Any:
        """A goal that is refused is aborted, since a rejection could not say why."""
        try:
            pending = self._send(self._goal(handle.request.vehicle, handle.request.pose))
        except CommandError as error:
            handle.abort()
            return DriveToGoal.Result(reason=error.reason, text=str(error))
        pending.goal = handle
        if handle.is_cancel_requested:
            self._cancel(handle)
        receipt = await pending.last
        if receipt.state == CommandState.DONE:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return DriveToGoal.Result(reason=receipt.reason, text=receipt.text)

    def _cancel(self, handle: Any) -> CancelResponse:
        if any(pending.goal is handle for pending in self._pending.values()):
            self._send(Command("cancel", handle.request.vehicle))
        return CancelResponse.ACCEPT

    def _goal(self, vehicle: int, message: PoseStamped) -> Command:
        frame, what = message.header.frame_id.lstrip("/"), f"the goal of vehicle {vehicle}"
        known = dict.fromkeys([FRAME, self._settings.world])
        if frame and frame not in known:
            text = f"{what} is in the frame {quoted(frame)}, not in {' or '.join(known)}"
            raise CommandError("wrong_frame", text)
        try:
            matrix = frames.matrix_of(message.pose.position, message.pose.orientation)
        except ValueError as error:
            raise CommandError("malformed", f"{what} {error}") from None
        if frame == self._settings.world:
            matrix = np.linalg.inv(frames.placement(self._settings.map_origin)) @ matrix
        return Command("goal", vehicle, frames.planar(matrix))

    def _send(self, command: Command) -> _Pending:
        command = command._replace(id=command.id or fresh_id())
        self._commands.publish(wire.encode(command))
        return self._pending.setdefault(command.id, _Pending(command, time.monotonic()))

    def _repeat(self) -> None:
        for pending in [p for p in self._pending.values() if not p.first.done()]:
            if time.monotonic() > pending.sent + PATIENCE:
                self._end(pending, "no_answer", f"no plant has answered within {PATIENCE:g} s")
            elif time.monotonic() > pending.sent + REPEAT_AFTER:
                self._commands.publish(wire.encode(pending.command))

    def _give_up(self) -> None:
        self._until = time.monotonic() + LAST_ANSWERS * bool(self._pending)
        for pending in list(self._pending.values()):
            self._end(pending, "run_ended", "the run is over")

    def _end(self, pending: _Pending, reason: str, text: str) -> None:
        self._note(Receipt(0, 0, 0.0, pending.command, CommandState.FAILED, reason, text))

    def _hear(self, data: bytes) -> None:
        self._note(wire.decode(Receipt, data))

    def _note(self, receipt: Receipt) -> None:
        command = receipt.command
        if receipt.joining:
            self._listen_for(command.vehicle)
        if pending := self._pending.get(command.id):
            if not pending.first.done():
                pending.first.set_result(receipt)
            if receipt.state != CommandState.ACCEPTED:
                pending.last.set_result(receipt)
                del self._pending[command.id]

    def _feed(self, feedback: Any) -> None:
        rows = zip(feedback.commands, feedback.remaining, *[iter(feedback.poses)] * 3, strict=False)
        for number, remaining, x, y, yaw in rows:
            if (pending := self._pending.get(number)) and pending.goal:
                data = wire.encode(pose_stamped(self._membership.epoch + feedback.time, x, y, yaw))
                pose = deserialize_message(data, PoseStamped)
                told = DriveToGoal.Feedback(current_pose=pose, distance_remaining=remaining)
                pending.goal.publish_feedback(told)
