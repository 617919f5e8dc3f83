"""`pdmpc doctor` against a lab that is set up wrongly in one way each, and refused input."""

import sys
import time

import pytest
from fleets import repeating, wait_for

from pdmpc.cli import main
from pdmpc_core.settings import load_settings
from pdmpc_plant.cpm_lab.editions import open_lab_end
from pdmpc_plant.tracking.link import MILLISECOND, SECOND, CarState, StateList

pytest.importorskip("cyclonedds")

from pdmpc_plant.cpm_lab import dds_domain as dds

ON_RING = 2.25, 3.745, 0.0


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    monkeypatch.delenv("CYCLONEDDS_URI", raising=False)


def listing(domain, clock=time.time_ns, pose=ON_RING, keyed=True):
    """A lab with one standing car."""
    given = {"plant": "cpm_dds", "vehicles": 1, "lab": {"domain": domain, "keyed": keyed}}
    end = open_lab_end(load_settings(None, given), [1])

    def publish():
        now = clock()
        cars = {1: CarState(now, *pose, 0, 0)} if pose else {}
        end.publish(StateList(now, 20 * MILLISECOND, cars))

    return repeating(publish, 0.02)


def assert_named(finding, capsys, domain, *words):
    """On a busy computer it may first find that no state comes in time, which is true too."""

    def look():
        status = main(["doctor", "--vehicles=1", f"--set=lab.domain={domain}", *map(str, words)])
        problems = [line for line in capsys.readouterr().out.splitlines() if "PROBLEM" in line]
        assert status == bool(problems)
        return finding in "\n".join(problems)

    wait_for(look, finding)


@pytest.mark.parametrize(
    ("lab", "edition", "listen", "last_word"),
    [
        ("cpm_dds", 2025, 5, "every car stands on the road"),
        ("cpm_dds", 2023, 0.5, "the cars are not checked"),
        ("cpm_ros", 2025, 1, "the cars are not checked"),
    ],
    ids=["2025", "2023", "ROS 2"],
    indirect=["lab"],
)
def test_a_healthy_lab_passes_once_it_is_deployed(lab, edition, listen, last_word):
    stand_in = lab.start("lab-sim", "--edition", edition)
    stand_in.until_it_says("awaits a controller")

    def passes():
        doctor = lab.start("doctor", "--listen", listen)
        return doctor.end() == 0 and last_word in doctor.stdout and doctor.stdout

    assert "match ours" in wait_for(passes, "the doctor to find all well")
    assert "has started" not in stand_in.stderr


@pytest.mark.parametrize(
    ("fault", "finding"),
    [
        ({"keyed": False}, "lacks a key, so set lab.keyed to false"),
        ({"clock": lambda: time.time_ns() + 5 * SECOND}, "synchronize the two computers"),
        ({"clock": lambda: SECOND}, "runs in simulated time, which lab.simulated_time denies"),
        ({"pose": None}, "vehicle 1: the lab lists no state"),
        ({"pose": (0.1, 0.1, 0.0)}, "is off the road"),
    ],
)
def test_a_fault_is_named(capsys, claim_domain, fault, finding):
    domain = claim_domain()
    with listing(domain, **fault):
        assert_named(finding, capsys, domain, "--listen", 0.5)


def test_a_lab_on_another_domain_is_found(capsys, claim_domain):
    ours, theirs = claim_domain(), claim_domain()
    with listing(theirs):
        options = "--listen", 0.2, "--search", theirs
        assert_named(f"set lab.domain to {theirs}", capsys, ours, *options)


def test_a_qos_that_cannot_match_is_named(capsys, claim_domain, monkeypatch):
    domain = claim_domain()
    with monkeypatch.context() as patch:
        patch.setitem(dds.QOS, dds.TRAJECTORIES, (dds.RELIABLE,))
        with listing(domain):
            patch.undo()
            assert_named("vehicleCommandTrajectory: the lab's QoS", capsys, domain, "--listen", 0.5)


@pytest.mark.parametrize(("plant", "package"), [("cpm_dds", "cyclonedds"), ("cpm_ros", "rclpy")])
def test_a_missing_package_is_named(capsys, claim_domain, monkeypatch, plant, package):
    monkeypatch.setitem(sys.modules, package, None)
    assert_named(f"needs the package {package}", capsys, claim_domain(), "--plant", plant)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("lab-sim --vehicle-ids 300", "the lab's ids end at 255"),
        ("lab-sim --vehicles 2 --silence 3 1 1", "--silence: there is no vehicle 3"),
        ("lab-sim --vehicles 2 --pick-up 1 nan 1", "--pick-up: nan and 1 must be from 0"),
        ("lab-sim --vehicles 2 --stop-after -1", "--stop-after: -1 is not"),
        ("lab-sim --vehicles 2 --set lockstep=true", "a lab in real time does not wait"),
        ("lab-sim --plant cpm_ros --set lab.simulated_time=true", "only cpm_dds has a simulated"),
        ("lab-sim --vehicles 2 --middleware 1", "--middleware needs --floor"),
        ("lab-sim --vehicles 2 --floor 21 --middleware 1,3", "there is no vehicle '3'"),
        ("lab-sim --vehicles 2 --floor 233", "--floor: give a domain from 0"),
        ("lab-sim --vehicles 2 --floor 21 --plant cpm_ros", "--floor: only cpm_dds"),
        ("doctor --listen 0", "--listen: 0 is not"),
        ("doctor --search 999", "--search: 999 is not a domain"),
    ],
)
def test_bad_input_is_refused(capsys, claim_domain, words, complaint):
    assert main([*words.split(), f"--set=lab.domain={claim_domain()}"]) == 2
    assert complaint in capsys.readouterr().err
