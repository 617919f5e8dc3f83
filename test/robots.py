"""Kinematic cars behind the port of `plant: ros`, on the one-process runner's clock."""

import cmath
import math
import random
from collections import deque

import numpy as np
import shapely
from driving import Fleet

from pdmpc_core.messages import FleetState
from pdmpc_plant.robots.port import Drive, Reading
from pdmpc_plant.robots.session import RobotSession

SECOND = 10**9
TICK = 0.005  # s


class Robot:
    """It follows its commands after a dead time, and then with a first-order lag."""

    def __init__(self, pose, lever=0.0, dead_time=0.0, lag=0.08, gain=1.0, turn_gain=1.0):
        self.place, self.yaw = complex(*pose[:2]), pose[2]
        self.speed = self.yaw_rate = 0.0
        self.drive = Drive()
        self.measure = lambda pose: pose  # or None for no message, or a flaw's text
        self.lever, self._lag, self._gain, self._turn_gain = lever, lag, gain, turn_gain
        self._under_way = deque([Drive()] * round(dead_time / TICK))

    @property
    def pose(self):
        return self.place.real, self.place.imag, self.yaw

    def advance(self):
        self._under_way.append(self.drive)
        drive = self._under_way.popleft()
        share = min(TICK / self._lag, 1) if self._lag else 1
        self.speed += share * (self._gain * drive.speed - self.speed)
        self.yaw_rate += share * (self._turn_gain * drive.yaw_rate - self.yaw_rate)
        velocity = complex(self.speed, self.lever * self.yaw_rate)
        self.place += TICK * velocity * cmath.rect(1, self.yaw + TICK * self.yaw_rate / 2)
        self.yaw += TICK * self.yaw_rate


class Floor:
    """The port. It judges the true bodies with plain shapely."""

    def __init__(self, clock, robots, profile_of, noise=0.0, delay=0.0):
        self.robots = robots
        self.closest = math.inf
        self.courses = {}
        self._clock, self._profile_of, self._noise, self._delay = clock, profile_of, noise, delay
        self._random = random.Random(1)
        self._ticks = 0
        self._heard = set()
        self._under_way = deque()

    def now(self):
        return round(self._clock() * SECOND)

    def listen(self, vehicle):
        self._heard.add(vehicle)

    def connect(self, vehicle):
        pass

    def source(self, vehicle):
        return f"on /vehicle_{vehicle}/odom"

    def unheeded(self, vehicle):
        return ""

    def drive(self, vehicle, drive):
        if vehicle in self.robots:
            self.robots[vehicle].drive = drive

    def announce(self, vehicle, course):
        self.courses[vehicle] = course

    def readings(self):
        while (self._ticks + 1) * TICK <= self._clock():
            self._ticks += 1
            for robot in self.robots.values():
                robot.advance()
            if self._ticks % 4 == 0:
                self._measure(round(self._ticks * TICK * SECOND))
            if self._ticks % 8 == 0:
                self._judge()
        while self._under_way and self._under_way[0].stamp <= self.now() - self._delay * SECOND:
            yield self._under_way.popleft()

    def _measure(self, stamp):
        for vehicle in sorted(self._heard & self.robots.keys()):
            robot = self.robots[vehicle]
            spreads = self._noise, self._noise, self._noise / self._profile_of(vehicle).length
            pose = tuple(map(self._random.gauss, robot.pose, spreads))
            if (told := robot.measure(pose)) is not None:
                flawed = isinstance(told, str)
                self._under_way.append(
                    Reading(vehicle, stamp, *((pose, told) if flawed else [told]))
                )

    def _judge(self):
        corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
        bodies = np.empty((len(self.robots), 4), complex)
        for body, (vehicle, robot) in zip(bodies, self.robots.items(), strict=True):
            own = self._profile_of(vehicle)
            outline = (corners.real * own.length + 1j * corners.imag * own.width) / 2
            body[:] = robot.place + outline * cmath.rect(1, robot.yaw)
        shapes = shapely.polygons(np.dstack([bodies.real, bodies.imag]))
        a, b = np.triu_indices(len(shapes), 1)
        self.closest = shapely.distance(shapes[a], shapes[b]).min(initial=self.closest)


class RobotFleet(Fleet):
    """`robot` has the arguments of `Robot`, and `sensing` those of `Floor`."""

    def __init__(self, robot=None, sensing=None, plant_each=False, **settings):
        self._robot, self._sensing = robot or {}, sensing or {}
        self.robots, self.floors = {}, []
        super().__init__(plant_each, plant="ros", **settings)

    def make_plant(self, vehicles):
        scenario = self.scenario
        if not self.floors:
            missions = scenario.missions.items()
            self.robots |= {v: Robot(mission.start, **self._robot) for v, mission in missions}
        own = (
            self.robots if vehicles == scenario.vehicles else {v: self.robots[v] for v in vehicles}
        )
        self.floors.append(
            Floor(lambda: self.now, own, lambda v: scenario.of(v).profile, **self._sensing)
        )
        session = RobotSession(scenario, vehicles, self.floors[-1], vehicles[0], monitored=False)
        return session.plant, session

    def faults(self):
        return [e for state in self.all(FleetState) for e in state.events if e.fault]
