"""Network namespaces on one switch with no way out, which stand in for computers."""

import json
import os
import shutil
import subprocess
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
from driving import CONVOY
from fleets import PDMPC, wait_for

HUB = 0


class Computer:
    def __init__(self, index, switch):
        self.name = f"pdmpc-test-{os.getpid()}-{index}"
        self.address = f"10.77.0.{index}"
        self.port = f"port{index}"
        self.switch = switch
        self.prefix = ("ip", "netns", "exec", self.name)
        self.run = (*self.prefix, *PDMPC, "run")
        self.etc = Path("/etc/netns", self.name)  # `ip netns exec` lays its files over /etc

    def ip(self, *commands):
        subprocess.run(
            ["ip", "-n", self.name, "-b", "-"], input="\n".join(commands), text=True, check=True
        )

    def plug(self, connected):
        self.switch.ip(f"link set {self.port} up {'master switch' if connected else 'nomaster'}")

    def drop(self, *conditions):
        """From now on, what arrives from the other computers and meets one of the conditions."""
        rules = "".join(f'iifname "net" {condition} drop; ' for condition in conditions)
        table = f"table ip faults {{ chain in {{ type filter hook input priority 0; {rules}}}; }}"
        script = f"flush ruleset\n{table}"
        subprocess.run([*self.prefix, "nft", "-f", "-"], input=script, text=True, check=True)


@contextmanager
def network_of(count):
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    made = []
    try:
        for index in range(count + 1):
            computer = Computer(index, made[0] if made else None)
            if subprocess.run(
                ["ip", "netns", "add", computer.name], capture_output=True
            ).returncode:
                pytest.skip("network namespaces cannot be made here")
            made.append(computer)
        switch, *hosts = made
        switch.ip("link add switch up type bridge")
        for host in hosts:
            switch.ip(f"link add {host.port} type veth peer name net netns {host.name}")
            host.plug(True)
            if Path("/etc/machine-id").exists():  # by which Fast DDS 3 tells computers apart
                host.etc.mkdir(parents=True, exist_ok=True)
                (host.etc / "machine-id").write_text(uuid.uuid4().hex)
            host.ip("link set lo up", f"address add {host.address}/24 dev net", "link set net up")
        yield hosts
    finally:
        for computer in made:
            shutil.rmtree(computer.etc, ignore_errors=True)
            subprocess.run(["ip", "netns", "delete", computer.name], check=True)


def computers_fixture(count):
    @pytest.fixture
    def computers():
        with network_of(count) as hosts:
            yield hosts

    return computers


def peers(computers):
    return f"--set=network.peers={','.join(computer.address for computer in computers)}"


def last_samples(csv):
    """{vehicle: (time, speed)} from a growing CSV file."""
    rows = [line.split(",") for line in csv.read_text().splitlines()[1:-1]] if csv.exists() else []
    return {int(row[1]): (float(row[0]), float(row[5])) for row in rows[-100:]}


def see_them_drive(csv, vehicles, after=0.0):
    for vehicle in vehicles:

        def drives(vehicle=vehicle):
            moment, speed = last_samples(csv).get(vehicle, (0, 0))
            return moment > after and speed > 0

        wait_for(drives, f"vehicle {vehicle} to drive")


class OwnPlants:
    """A convoy. Computer N runs car N's plant and planner, and the hub all else."""

    def __init__(self, computers, start, folder):
        self.computers, self.csv = computers, folder / "motion.csv"
        self.vehicles = range(1, len(computers))
        fleet = CONVOY[: len(self.vehicles)]
        (folder / "convoy.yaml").write_text(json.dumps({"fleet": fleet, "duration": 0}))
        options = "--config=convoy.yaml", peers(computers)
        outputs = "--nodes=coordinator,monitor", "--csv=motion.csv", "--json"
        self.hub = start(*options, *outputs, command=computers[HUB].run)
        self.cars = [
            start(*options, f"--nodes=plant:{car},{car}", command=computers[car].run)
            for car in self.vehicles
        ]
        wait_for(lambda: last_samples(self.csv), "the start")
        self._begun = time.monotonic()
        see_them_drive(self.csv, self.vehicles)

    def cut(self, links, wait):
        """Each link is (sender, receiver). Returns the s until all have new plans again."""
        for receiver in (receivers := {receiver for _, receiver in links}):
            senders = [self.computers[a].address for a, b in links if b == receiver]
            self.computers[receiver].drop(*(f"ip saddr {sender}" for sender in senders))
        wait()
        return self.mend(receivers)

    def mend(self, receivers):
        for receiver in receivers:
            self.computers[receiver].drop()
        mended = time.monotonic() - self._begun
        see_them_drive(self.csv, self.vehicles, mended + 2)  # no plan from before lasts so long
        return time.monotonic() - self._begun - mended

    def end(self):
        self.cars[-1].ctrl_c()
        assert [car.end() for car in self.cars] == [*[0] * len(self.cars[1:]), 130]
        return self.hub.real_time_summary()
