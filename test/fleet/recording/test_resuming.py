"""A monitor that was killed goes on in the same files."""

import os
import signal

import pytest
import referee
from driving import Fleet
from fleets import wait_for
from recordings import another_reader

import pdmpc
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc_core.messages import FleetState
from pdmpc_core.process.checkpoints import Checkpoints


@pytest.fixture(scope="module")
def run():
    """Vehicles that ignore each other, so that there are collisions to remember."""
    fleet = Fleet(map="circle", vehicles=3, rules="none", duration=6)
    fleet.run()
    return fleet.scenario, fleet.messages


def observe(observer, messages):
    for message in filter(observer.is_new, messages):
        observer.receive(message)


def killed_and_resumed(run, folder, repeated_from):
    scenario, messages = run
    files = [str(folder / name) for name in "ab"]
    for name in "ab":
        (folder / name).touch()
    checkpoints, third = Checkpoints(files), len(messages) // 3
    first = Observer(scenario, Outputs(csv=folder / "run.csv", record=folder / "bag"))
    for part in range(3):
        observe(first, messages[part * third // 2 : (part + 1) * third // 2])
        checkpoints.save(first)
    os.truncate(files[0], 100)  # it died while it wrote the last one
    del first
    second = Checkpoints(files).load()
    second.resume(scenario)
    observe(second, messages[round(repeated_from * third) :])
    return second.close()


def test_the_outputs_are_whole_if_the_others_have_kept_what_it_missed(run, tmp_path):
    whole = Observer(run[0], Outputs(csv=tmp_path / "whole.csv"))
    observe(whole, run[1])
    summary = killed_and_resumed(run, tmp_path, repeated_from=0.5)
    assert summary == whole.close() == pdmpc.load_bag(tmp_path / "bag").summary
    assert summary.collisions and not summary.partial
    assert (tmp_path / "run.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()
    with another_reader(tmp_path / "bag") as bag:
        ours = [c for c in bag.connections if c.msgtype.startswith("pdmpc")]
        assert len(list(bag.messages(ours))) == len(run[1]) + 1  # with the description
        assert bag.topics["/tf"].msgcount == bag.topics["/fleet/state"].msgcount


def test_they_say_what_is_missing_otherwise(run, tmp_path):
    assert killed_and_resumed(run, tmp_path, repeated_from=2).partial
    recording = pdmpc.load_bag(tmp_path / "bag")
    every = {message.step for message in run[1] if isinstance(message, FleetState)}
    missing = sorted(every - set(recording.steps["step"]))
    [gap] = recording.events[recording.events["kind"] == "gap"]
    assert gap["text"] == f"steps {missing[0]} to {missing[-1]} are missing"


def test_a_killed_monitor_stops_nobody_and_the_recording_goes_on(start, watcher, tmp_path):
    fleet = start("--vehicles=2", "--duration=0", "--json", "--record=bag", "--csv=motion.csv")
    watcher.until(lambda state: state.step > 7, "some driving")
    others = {name: fleet.pid(name) for name in ("coordinator", "vehicle_1")}
    for number in (signal.SIGKILL, signal.SIGTERM):
        os.kill(fleet.pid("monitor"), number)
        watcher.events.clear()
        watcher.until_event("node_restarted")
    last = watcher.until_moving({1, 2})
    assert others == {name: fleet.pid(name) for name in others}
    fleet.ctrl_c()
    summary, recording = fleet.real_time_summary(130), pdmpc.load_bag(tmp_path / "bag")
    assert fleet.stderr.count("the monitor was killed") == 2
    assert summary == recording.summary.as_dict() and summary["steps"] > last.step
    assert not summary["partial"]
    assert recording.steps["step"].tolist() == list(range(summary["steps"] + 1))
    assert len(referee.read_motion(tmp_path / "motion.csv")) == 10 * summary["steps"] + 1


def test_the_launcher_completes_the_outputs_of_a_monitor_that_dies_last(start, tmp_path):
    fleet = start("--vehicles=1", "--duration=0", "--json", "--record=bag", "--csv=motion.csv")
    csv = tmp_path / "motion.csv"
    wait_for(lambda: csv.exists() and "\n2.40," in csv.read_text(), "some driving")
    monitor = fleet.pid("monitor")
    os.kill(monitor, signal.SIGSTOP)
    fleet.ctrl_c()
    os.kill(monitor, signal.SIGKILL)
    summary = fleet.real_time_summary(1)
    assert summary["partial"] and summary == pdmpc.load_bag(tmp_path / "bag").summary.as_dict()
    assert (tmp_path / "bag/metadata.yaml").exists()
