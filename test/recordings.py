"""Made-up and recorded runs for the tests of outputs."""

import os
import shutil
import sys

import numpy as np
import pytest

import pdmpc
from pdmpc.cli import main
from pdmpc.evaluation.facts import Facts
from pdmpc_core.messages import FleetState, Phase, Plan, Schedule, Status, VehicleState

PDMPC = [sys.executable, "-m", "pdmpc"]


def another_reader(bag):
    return pytest.importorskip("rosbags.highlevel").AnyReader([bag])


def messages_of(bag):
    """(connection, bytes) of a bag that pdmpc recorded."""
    with pytest.importorskip("rosbags.rosbag2").Reader(bag / "run_0.mcap") as reader:
        return [(connection, bytes(data)) for connection, _, data in reader.messages()]


def rewritten(folder, messages, storage="MCAP", compression="NONE"):
    """As `ros2 bag record -a` would store them: by another writer, among other topics."""
    rosbag2 = pytest.importorskip("rosbags.rosbag2")
    writer = rosbag2.Writer(folder, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        known = {"msgdef": "string data", "rihs01": "RIHS01_" + 64 * "0"}
        chatter, topics = writer.add_connection("/chatter", "std_msgs/msg/String", **known), {}
        for stamp, (old, data) in enumerate(messages, 1):
            if old.topic not in topics:
                known["msgdef"] = old.msgdef.data
                topics[old.topic] = writer.add_connection(old.topic, old.msgtype, **known)
            writer.write(topics[old.topic], stamp, data)
            writer.write(chatter, stamp, b"\0\1\0\0\1\0\0\0\0")
    return folder


def facts(fleet=(1, 2), idle=(), obstacles=()):
    return Facts(0.22, 0.1, 0.2, 0.8, list(fleet), list(idle), list(obstacles))


def state(step, cars, status=None, **fields):
    """`cars` maps ids to (x, y, yaw, speed), or to one such row for each sample of the step."""
    shape = 10 if step else 1, 4
    motion = np.array([np.broadcast_to(car, shape) for car in cars.values()], dtype=float)
    statuses = dict.fromkeys(cars, Status.DRIVING) | (status or {})
    vehicles = [
        VehicleState(Plan(v, step, 0, 0, 0, (0,) * 8, 0, 0), s) for v, s in statuses.items()
    ]
    time = round(0.2 * step, 9)
    head = 1, step, step, time, time, Phase.DRIVING, tuple(vehicles), tuple(cars), motion.ravel()
    return FleetState(*head, (), (), 0.01, False, 0.0, ())._replace(**fields)


def schedule(number, levels, run=1):
    return Schedule(run, number, number, 0, (1, 2), (1, levels), (), (), (), 0)


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """A folder with `bag` and `motion.csv` of 20 vehicles for 4 s, and the run's summary."""
    folder = tmp_path_factory.mktemp("recorded")
    return folder, pdmpc.simulate(duration=4, record=folder / "bag", csv=folder / "motion.csv")


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The bag of four vehicles that meet on open ground, which is quick to make and to read."""
    bag = tmp_path_factory.mktemp("small") / "bag"
    pdmpc.simulate(map="circle", vehicles=4, duration=4, record=bag)
    return bag


@pytest.fixture
def bag(recorded, tmp_path):
    """A copy that a test may damage."""
    return shutil.copytree(recorded[0] / "bag", tmp_path / "bag")


@pytest.fixture
def command(capsys):
    """Runs `pdmpc` in this process, and returns its status, output and messages."""

    def run(*words):
        status = main([os.fspath(w) if isinstance(w, os.PathLike) else str(w) for w in words])
        return status, *capsys.readouterr()

    return run
