"""A step in one process takes as long as its longest chain. The clock here counts searches."""

import pytest
from driving import scenario_of

from pdmpc.runner import Runner
from pdmpc_core.messages import FleetState, Schedule
from pdmpc_planner.protocol.decider import Decider


@pytest.fixture
def slow_runner(monkeypatch):
    decide = Decider.decide

    def slow_runner(search_seconds, sink, plant_each=False, **settings):
        now = [0.0]

        def slowly(*arguments):
            now[0] += search_seconds
            return decide(*arguments)

        monkeypatch.setattr(Decider, "decide", slowly)
        scenario = scenario_of(**{"vehicles": 15, "duration": 1} | settings)
        return Runner(scenario, sink, plant_each, clock=lambda: now[0])

    return slow_runner


@pytest.fixture
def drive(slow_runner):
    def drive(search_seconds, **settings):
        """The states from step 1 on, and the levels of each."""
        messages = []
        slow_runner(search_seconds, messages.append, **settings).run()
        levels = {m.step: max(m.levels) for m in messages if isinstance(m, Schedule)}
        states = [m for m in messages if isinstance(m, FleetState) and m.step]
        return states, [levels[state.step] for state in states]

    return drive


@pytest.mark.parametrize(
    "settings",
    [
        {"levels": 0},
        {"levels": 0, "plant_each": True},
        {"levels": 0, "planning": {"prioritizer": "explorative"}},  # a search on every level
    ],
    ids=["one plant", "a plant each", "explorative"],
)
def test_a_step_takes_one_search_for_each_level(drive, settings):
    states, levels = drive(0.01, **settings)
    assert [state.step_seconds for state in states] == pytest.approx([n / 100 for n in levels])
    assert 2 < max(levels) < 15


@pytest.mark.parametrize("prioritizer", ["constant", "explorative", "optimal"])
def test_the_time_of_coupling_holds_no_search(slow_runner, prioritizer):
    """The studies take it off a step's time. An explorative schedule comes after the searches."""
    runner = slow_runner(0.01, lambda _: None, vehicles=6, planning={"prioritizer": prioritizer})
    runner.run()
    assert runner.timer.coupling == 0


def test_the_level_limit_keeps_the_deadline(drive):
    missed = {limit: [s.missed for s in drive(0.09, levels=limit)[0]] for limit in (2, 0)}
    assert not any(missed[2]) and any(missed[0])


def test_a_joint_method_is_one_computer(drive):
    states, _ = drive(0.01, vehicles=3, planning={"prioritizer": "optimal"})
    assert min(state.step_seconds for state in states) > 0.029


def test_delays_count_and_the_motion_does_not_depend_on_the_clock(drive):
    faulty = {"vehicles": 6, "message_delay": 0.01, "message_loss": 0.05}
    quick, slow = (drive(seconds, **faulty)[0] for seconds in (0, 1))
    assert all(0.01 < state.step_seconds < 0.2 for state in quick)
    assert all(state.missed for state in slow)
    assert [s.motion.tobytes() for s in quick] == [s.motion.tobytes() for s in slow]
