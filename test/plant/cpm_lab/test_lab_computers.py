"""A bridge for each car, in one process."""

import pytest
from driving import CONVOY
from floor import Floor

from pdmpc_core.messages import Observation, Survey
from pdmpc_plant.tracking.link import Trajectory


def test_all_cars_keep_one_time_however_late_they_hear_of_the_start(tmp_path):
    class Slow(Floor):
        def delays(self, message, sender, receiver):
            return (0.07 if isinstance(message, Survey) else 0.0,)

    floor = Slow(tmp_path, True, fleet=CONVOY, lab={"lead": 0.02}).press_start()
    assert min(floor.wait(4).values()) > 1
    last = {c.vehicle: c for c in floor.commands if isinstance(c, Trajectory)}
    assert len({int(command.times[1]) % 10**8 for command in last.values()}) == 1
    floor.press_stop()
    summary = floor.summary()
    assert (summary.faults, summary.partial) == ({}, False) and floor.gap > 0
    assert not (floor.testbed.rejected or floor.testbed.braked)


def test_each_bridge_is_ready_for_its_own_car_even_if_its_planner_comes_last(tmp_path):
    floor = Floor(tmp_path, True, fleet=CONVOY[:2])
    del floor.nodes[2]
    floor.wait(3)
    assert floor.ready == {1}
    floor.start(2)
    assert min(floor.press_start().wait(1.5).values()) > 0.1


def test_no_car_is_anchored_until_all_are_measured(tmp_path):
    floor = Floor(tmp_path, True, fleet=CONVOY)
    floor.wait(3)
    floor.wires[-1].start = floor.wires[-2].start = floor.testbed.time
    floor.said.clear()
    floor.wait(3)
    assert not any(isinstance(message, Observation) for message in floor.said)
    assert min(floor.press_start().wait(2).values()) > 0.1


def test_bridges_that_would_run_unequally_late_refuse_to_start(tmp_path):
    class Uneven(Floor):
        def relay(self, listed, address):
            return listed._replace(period=4 * listed.period) if address == -2 else listed

    floor = Uneven(tmp_path, True, fleet=CONVOY).press_start()
    for session in floor.sessions.values():
        assert "give all computers the same period" in session.farewell.text
    assert floor.commands == []


def test_a_car_has_its_plan_before_any_planner_is_told_of_it(tmp_path):
    """Or a bridge that died would leave it on an older one, which the others no longer avoid."""
    checked = []

    class Watched(Floor):
        def send(self, sender, messages):
            for told in messages:
                if isinstance(told, Observation) and told.step > 1:
                    sent = [c for c in self.commands if c.vehicle == told.vehicle][-1]
                    end = self.scenario.automaton.poses(told.own.plan)[-1]
                    assert sent.points[-1, :2] == pytest.approx(end[:2], abs=0.02)
                    checked.append(told)
            super().send(sender, messages)

    Watched(tmp_path, True, 400, fleet=CONVOY[:2]).press_start().wait(2)
    assert len(checked) > 10


def test_a_car_is_braked_for_that_of_another_bridge(tmp_path):
    floor = Floor(tmp_path, True, fleet=CONVOY[:2]).press_start()
    floor.wait(2)
    floor.testbed.states[1, 0] -= 0.045
    floor.wait(5)
    assert [event.text for event in floor.events("car_braked")] == [
        "vehicle 2 brakes for vehicle 1"
    ]
    assert floor.gap > 0 and min(floor.wait(3).values()) > 0.3
