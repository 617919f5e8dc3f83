"""`pdmpc_hlc` on three computers, started as the lab's control center does it."""

import json
import shutil
import sys
from pathlib import Path

import bridges
import pytest
from computers import computers_fixture
from driving import CONVOY
from fleets import PDMPC

pytest.importorskip("cyclonedds")

computers = computers_fixture(4)


def test_three_computers_drive_three_cars_and_outlive_a_killed_bridge(
    computers, start, tmp_path, monkeypatch
):
    monkeypatch.delenv("CYCLONEDDS_URI", raising=False)
    main, *nucs = computers
    folder = tmp_path / "software/pdmpc"
    folder.mkdir(parents=True)
    beside = shutil.which("pdmpc_hlc", path=Path(sys.executable).parent)  # not after colcon
    (folder / "pdmpc_hlc").symlink_to(beside or shutil.which("pdmpc_hlc"))
    settings = {"fleet": CONVOY, "network": {"peers": [computer.address for computer in computers]}}
    (folder / "pdmpc.yaml").write_text(json.dumps(settings))

    stand_in = *PDMPC, "lab-sim", f"--config={folder}/pdmpc.yaml", "--floor=21"
    floor = start("--json", "--stop-after=600", command=(*main.prefix, *stand_in))
    middlewares, controllers = [], []
    for car, nuc in enumerate(nucs, 1):
        middlewares.append(start(f"--middleware={car}", command=(*nuc.prefix, *stand_in)))
        arguments = (
            f"--node_id=hlc_{car} --simulated_time=false --vehicle_ids={car} --dds_domain=21 "
            f"--dds_initial_peer=rtps@udpv4://{main.address}:25598"
        )
        controllers.append(start(*arguments.split(), command=(*nuc.prefix, folder / "pdmpc_hlc")))
    lead = controllers[0]
    killer = *main.prefix, sys.executable, bridges.__file__
    assert start(lead.pid("plant_1"), nucs[0].address, command=killer).end() == 0
    floor.ctrl_c()
    floor.end()
    verdict = json.loads(floor.stdout)
    assert [process.end() for process in (*controllers, *middlewares)] == [0] * 6
    assert (verdict["collisions"], verdict["still_moving"]) == (0, [])
    assert verdict["distance"] > 1
    assert "3 vehicles drove" in lead.stdout and "missing" not in lead.stdout.splitlines()[0]
    assert all("the lab has stopped the run" in controller.stderr for controller in controllers)
