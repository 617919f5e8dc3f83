import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pdmpc
from pdmpc.strategies import FEATURES, CouplingGraph, Encounter, Standing, features

api = pytest.importorskip("pettingzoo.test", reason="needs the extra `rl`")

from pdmpc.env import parallel_env  # noqa: E402

EXAMPLES = Path(__file__).parents[3] / "examples"
ACTIONS = pytest.mark.parametrize("action", ["priority", "speed"])


def episode(env, act, seed=1):
    """The sum of each agent's rewards."""
    env.reset(seed)
    sums = dict.fromkeys(env.agents, 0.0)
    while env.agents:
        seen, rewards, *_ = env.step({agent: act(agent) for agent in env.agents})
        assert all(env.observation_space(agent).contains(x) for agent, x in seen.items())
        sums = {agent: sums[agent] + rewards[agent] for agent in sums}
    return sums


@ACTIONS
@pytest.mark.parametrize("settings", [{"vehicles": 5}, {"map": "merge", "planners": 4}], ids=str)
def test_pettingzoos_own_tests_pass(action, settings):
    def make():
        return parallel_env(action=action, duration=3, **settings)

    api.parallel_api_test(make(), 100)
    api.parallel_seed_test(make, 100)


@ACTIONS
def test_random_actions_neither_collide_nor_jam(action):
    env = parallel_env(action=action, vehicles=12, duration=20)
    for number, space in enumerate(env.action_spaces.values()):
        space.seed(number)
    sums = episode(env, lambda agent: env.action_space(agent).sample())
    summary = env.close()
    assert (summary.collisions, summary.faults, summary.steps) == (0, {}, 100)
    assert min(sums.values()) > 20


def test_the_higher_bid_is_first_through_a_crossing():
    env = parallel_env(map="circle", vehicles=4, duration=3)
    for favourite in "vehicle_1", "vehicle_2":
        sums = episode(env, lambda agent, favourite=favourite: float(agent == favourite))
        assert sums[favourite] == max(sums.values()) > min(sums.values())


def test_an_agent_drives_at_the_pace_that_it_chooses():
    env = parallel_env(action="speed", vehicles=1, duration=10)
    slow, fast = (episode(env, lambda _, pace=pace: pace)["vehicle_1"] / 50 for pace in (0, 3))
    assert 0.125 < slow <= 0.25 and fast > 0.8


@pytest.mark.parametrize(("goal", "ends"), [(None, (False, True)), ([2.3, 3.0], (True, False))])
def test_an_episode_is_terminated_by_arriving_and_truncated_by_time(goal, ends):
    env = parallel_env(fleet=[{"id": 1, "goal": goal}], duration=20)
    env.reset()
    while env.agents:
        _, _, terminated, truncated, _ = env.step({})
    assert (terminated["vehicle_1"], truncated["vehicle_1"]) == ends
    with pytest.raises(pdmpc.InputError, match="call reset"):
        env.step({})


@pytest.mark.parametrize("actions", [{"vehicle_1": 4}, {"vehicle_1": np.nan}, {"vehicle_9": 1}])
def test_a_wrong_action_is_refused(actions):
    env = parallel_env(action="speed", vehicles=1)
    env.reset()
    with pytest.raises(pdmpc.InputError, match="is not an action for"):
        env.step(actions)


def test_each_of_a_pair_sees_the_encounter_from_its_own_side():
    meeting = Encounter(2, True, True, 0.5, 1.0, 3.0, 0.2, -1.0, 0)
    standings = {v: Standing(v / 4, "default", 0, 0.0, np.inf, ()) for v in (1, 2)}
    rows = features(CouplingGraph(1, 1, 1.0, (2, 1), {(1, 2): meeting}, standings))
    names = "speed", "place", "1.speed", "1.own_time", "1.ahead", "1.behind", "2.present"
    seen = {v: row[list(map(FEATURES.index, names))].tolist() for v, row in rows.items()}
    assert seen == {1: [0.25, 0.5, 0.5, 1, 1, 0, 0], 2: [0.5, 0, 0.25, 3, 0, 1, 0]}


def test_the_example_trains_a_policy_that_drives_as_a_strategy(tmp_path):
    def run(*arguments):
        paths = {"PYTHONPATH": os.pathsep.join([str(EXAMPLES), *sys.path])}
        subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=os.environ | paths, check=True
        )

    run("-m", "learn_priorities", "--minutes=0", "--vehicles=3", "--duration=0.6")
    assert any(json.loads((tmp_path / "weights.json").read_text()))
    learned = "--set=planning.prioritizer=learn_priorities:Learned"
    run("-m", "pdmpc", "simulate", "--vehicles=6", "--duration=2", "--strict", learned)
