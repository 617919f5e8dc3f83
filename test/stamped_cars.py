"""Cars that judge a command by its stamp, as ros2_control's do. They know nothing of pdmpc.

Each argument is a car: `N,X,Y,YAW,CLOCK`, with the seconds by which its clock is ahead. SIGUSR1
cuts their links. A car then prints how long it went on obeying its last command, and its longest
wait for one since it first drove. With `--reliable` they ask for reliable commands.
"""

import math
import signal
import sys
import time

import rclpy
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_system_default

TIMEOUT = 0.5  # s, the default of diff_drive_controller
CYCLE, LAG = 0.02, 0.08
QOS = 10 if "--reliable" in sys.argv else qos_profile_system_default
cut = []


class Car:
    def __init__(self, node, cameras, text):
        number, self.x, self.y, self.yaw, self.ahead = map(float, text.split(","))
        self.name, self.speed, self.yaw_rate = f"vehicle_{number:.0f}", 0.0, 0.0
        self.command, self.expiry, self.moved = TwistStamped().twist, 0.0, time.time()
        self.heard, self.waited = math.inf, 0.0
        self.odometry = node.create_publisher(Odometry, f"{self.name}/odom", 10)
        self.seen = cameras.create_publisher(PoseStamped, f"{self.name}/seen", 10)
        topic = f"{self.name}/cmd_vel"
        node.create_subscription(TwistStamped, topic, self.hear, QOS)
        node.create_timer(CYCLE, self.cycle)

    def hear(self, message):
        """Times are on the computer's clock."""
        stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        expiry = stamp - self.ahead + TIMEOUT if stamp else math.inf
        if expiry > time.time() and not cut:
            self.command, self.expiry = message.twist, expiry
            self.waited = max(self.waited, time.time() - self.heard)
            self.heard = time.time() if self.speed else math.inf

    def cycle(self):
        now = time.time()
        dt, self.moved = now - self.moved, now
        if now > self.expiry:
            self.command = TwistStamped().twist
            if cut:
                obeyed = f"obeyed for {max(self.expiry - cut[0], 0):.3f} s"
                print(f"{self.name} waited up to {self.waited:.3f} s, and {obeyed}", flush=True)
                self.expiry = math.inf
        share = 1 - math.exp(-dt / LAG)
        self.speed += share * (self.command.linear.x - self.speed)
        self.yaw_rate += share * (self.command.angular.z - self.yaw_rate)
        self.x += dt * self.speed * math.cos(self.yaw)
        self.y += dt * self.speed * math.sin(self.yaw)
        self.yaw += dt * self.yaw_rate
        if not cut:
            odometry, seen = Odometry(), PoseStamped()
            self.odometry.publish(self.fill(odometry, odometry.pose.pose, now + self.ahead))
            self.seen.publish(self.fill(seen, seen.pose, now))

    def fill(self, message, pose, stamp):
        header = message.header
        header.frame_id = "map"
        header.stamp.sec, header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        return message


if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, lambda *_: cut.append(time.time()))
    rclpy.init()
    elsewhere = rclpy.Context()  # the cameras are a DDS participant of their own
    rclpy.init(context=elsewhere)
    node, cameras = rclpy.create_node("cars"), rclpy.create_node("cameras", context=elsewhere)
    cars = [Car(node, cameras, text) for text in sys.argv[1:] if text != "--reliable"]
    rclpy.spin(node)
