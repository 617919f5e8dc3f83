"""The lab's bridges in one process: a floor of simulated cars, and a middleware for each bridge."""

from contextlib import suppress

from driving import Fleet
from referee import bodies

from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc_core.membership import Membership
from pdmpc_core.messages import SAMPLE_TIME, Role
from pdmpc_plant.cpm_lab.session import open_session
from pdmpc_plant.simulator.testbed import Testbed
from pdmpc_plant.tracking.link import MILLISECOND, SECOND

LAB, MONITOR = 10**6, 10**6 + 1  # addresses
MIDNIGHT = 1_700_000_000 * SECOND


class TimeIsUpError(Exception):
    pass


class Wire:
    """What one process hears of its middleware: nothing from before it began."""

    def __init__(self, floor):
        self.start, self.stopped, self.sender = None, False, ""
        self.listed = None
        self._floor = floor

    def now(self):
        return MIDNIGHT + round(self._floor.now * SECOND)

    def announce(self, vehicles):
        self._floor.ready.update(vehicles)

    def poll(self):
        listed, self.listed = self.listed, None
        return listed

    def send(self, commands):
        self._floor.commands += commands
        self._floor.testbed.send(commands)


class Monitor(Membership):
    def receive(self, message, now):
        self.hear(message, now)
        return []


class Floor(Fleet):
    """Its bridges go by the address of a plant, which is minus the id of their first car."""

    farewell = None

    def __init__(self, folder, plant_each, period=100, **settings):
        self.folder, self.wires, self.sessions = folder, {}, {}
        self.ready, self.commands, self.said = set(), [], []
        self.name, self.listing, self.gap = "first", True, float("inf")
        super().__init__(plant_each, plant="dynamic", **settings)
        starts = {vehicle: mission.start for vehicle, mission in self.scenario.missions.items()}
        self.testbed = Testbed(starts, 1, period * MILLISECOND, MIDNIGHT)
        self.deadline = self._until = 0.0
        self.nodes[LAB] = self
        self.nodes[MONITOR] = Monitor(self.scenario.fingerprint, Role.MONITOR, 0, 10**6)
        self._set_alarm(MONITOR, self.nodes[MONITOR])

    def start(self, address):
        if address not in self.plants:
            return super().start(address)
        files = [self.folder / f"{address}{name}" for name in "ab"]
        for file in files:
            file.touch()
        vehicles, wire = tuple(self.plants[address].plans.states), Wire(self)
        session = open_session(self.scenario, vehicles, wire, next(self._serial), files)
        self.wires[address] = wire
        self.nodes[address] = self.sessions[address] = session
        return self._set_alarm(address, session)

    def kill(self, address):
        del self.nodes[address], self.wires[address]

    def send(self, sender, messages):
        self.said += messages
        super().send(sender, messages)
        if sender in self.sessions and self.sessions[sender].farewell:
            self.nodes.pop(sender, None)

    def wake(self, now):
        """One cycle of the lab."""
        if now >= self._until:
            raise TimeIsUpError
        testbed = self.testbed
        if self.listing and testbed.time % testbed.period == 0:
            listed = testbed.state_list(testbed.time)
            for address, wire in self.wires.items():
                wire.listed, wire.sender = self.relay(listed, address), self.name
        testbed.advance()
        self.deadline = (testbed.time - MIDNIGHT) / SECOND
        shapes = bodies(testbed.states.T, 0.22, 0.108)
        gaps = (a.distance(b) for k, a in enumerate(shapes) for b in shapes[:k])
        self.gap = min([self.gap, *gaps])
        return []

    def relay(self, listed, address):
        return listed

    def wait(self, seconds):
        """Returns how far each car is from where it was."""
        before, self._until = self.testbed.states.copy(), self.now + seconds - SAMPLE_TIME / 2
        self._set_alarm(LAB, self)
        with suppress(TimeIsUpError):
            self.run()
        moved = abs((self.testbed.states - before)[:2].T @ (1, 1j))
        return dict(zip(self.testbed.vehicles, moved.tolist(), strict=True))

    def press_start(self):
        self.wait(2)
        assert self.ready == set(self.scenario.vehicles)
        for wire in self.wires.values():
            wire.start = wire.now()
        for _ in range(50):
            self.wait(0.1)
            if all(session.plant.started or session.farewell for session in self.sessions.values()):
                break
        return self

    def press_stop(self):
        """One more list may follow, and then none."""
        self.testbed.stop()
        for wire in self.wires.values():
            wire.stopped = True
        self.wait(self.testbed.period / SECOND)
        self.listing = False

    def summary(self):
        observer = Observer(self.scenario, Outputs())
        for message in (*self.messages, *self._assembly.drain()):
            observer.receive(message)
        return observer.close()
