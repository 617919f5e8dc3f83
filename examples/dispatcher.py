"""Gives each vehicle a new goal whenever its last has ended, by the fleet's action.

The first is to turn round where it stands. The others are where any vehicle started, at any yaw.
"""

import argparse
import math
import random
from contextlib import suppress
from typing import Any

import rclpy
from pdmpc_msgs.action import DriveToGoal
from pdmpc_msgs.msg import FleetState
from rclpy.action import ActionClient
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.signals import SignalHandlerOptions

PERIOD = 0.5  # s between two looks at a vehicle


class Errands:
    """Those of one vehicle."""

    def __init__(self, client: Any, start: list[float], places: list[Any], seed: int) -> None:
        number, x, y, yaw = start
        self._client, self._vehicle, self._places = client, int(number), places
        self._random = random.Random(1000 * seed + self._vehicle)
        self._goal, self._busy = (x, y, yaw + math.pi), False

    async def look(self) -> None:
        if self._busy or not self._client.server_is_ready():
            return
        self._busy, goal = True, DriveToGoal.Goal(vehicle=self._vehicle)
        place, turn = goal.pose.pose.position, goal.pose.pose.orientation
        place.x, place.y, yaw = self._goal
        turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
        handle = await self._client.send_goal_async(goal)
        await handle.get_result_async()
        x, y = self._random.choice(self._places)
        self._goal, self._busy = (x, y, self._random.uniform(-math.pi, math.pi)), False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    fields = "N", "X", "Y", "YAW"
    parser.add_argument(
        "--car", nargs=4, type=float, action="append", required=True, metavar=fields
    )
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("dispatcher")
    client = ActionClient(node, DriveToGoal, "/fleet/drive_to_goal")
    states: list[Any] = []
    watch = node.create_subscription(FleetState, "/fleet/state", states.append, 1)
    while not states:  # until the start, goals are refused
        rclpy.spin_once(node)
    node.destroy_subscription(watch)
    places = [start[1:3] for start in options.car]
    for start in options.car:
        errands = Errands(client, start, places, options.seed)
        node.create_timer(PERIOD, errands.look, ReentrantCallbackGroup())
    rclpy.spin(node)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
