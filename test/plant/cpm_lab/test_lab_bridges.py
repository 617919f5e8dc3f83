"""`pdmpc run` against `pdmpc lab-sim`, as separate processes over real DDS."""

import signal
import time

import pytest


def wait_for(lab, process, text):
    end = time.monotonic() + 120
    while text not in lab.log(process):
        assert process.poll() is None and time.monotonic() < end, lab.log(process)
        time.sleep(0.1)


def assert_clean(verdict, real_time=True):
    if real_time:  # a busy machine may hold a command up into the next tick, which is only logged
        assert verdict["rejected"].pop("created_before_the_tick", 0) <= verdict["commands"] / 50
    assert verdict["collisions"] == 0
    assert (verdict["rejected"], verdict["braked"], verdict["still_moving"]) == ({}, {}, [])


@pytest.mark.parametrize(
    ("lab", "period", "clock"),
    [("cpm_ros", 100, "false"), ("cpm_dds", 400, "true")],
    indirect=["lab"],
)
def test_five_cars_drive_from_the_labs_start_to_its_stop(lab, period, clock):
    shared = "--json", f"--set=lab.simulated_time={clock}"
    mishaps = "--silence", 3, 8, 3, "--pick-up", 7, 16, 2
    stand_in = lab.start("lab-sim", *shared, "--period", period, "--stop-after", 30, *mishaps)
    fleet = lab.start("run", *shared, "--duration", 0)
    summary, verdict = lab.result(fleet), lab.result(stand_in)
    assert_clean(verdict, real_time=clock == "false")
    assert verdict["distance"] > 25
    assert fleet.returncode == 0
    assert summary["duration"] > 25
    assert "vehicle 3 is lost" in lab.log(fleet)
    assert "the lab has stopped the run" in lab.log(fleet)


def test_cars_come_to_rest_on_their_plans_after_ctrl_c(lab):
    """The 2023 edition lists no state before the start, so this is the other handshake too."""
    stand_in = lab.start("lab-sim", "--json", "--edition", 2023, "--set=lab.keyed=false")
    fleet = lab.start("run", "--duration", 0, "--set=lab.keyed=false")
    wait_for(lab, fleet, "collisions")
    time.sleep(2)
    fleet.send_signal(signal.SIGINT)
    lab.output(fleet)
    verdict = lab.result(stand_in)
    assert_clean(verdict)
    assert verdict["distance"] > 1
