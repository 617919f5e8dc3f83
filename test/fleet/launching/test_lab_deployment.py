"""`pdmpc_hlc` on a computer for each car, started as the lab's control center does it."""

import json
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest
from bridges import press_stop
from computers import computers_fixture, last_samples, see_them_drive
from driving import CONVOY
from fleets import PDMPC

pytest.importorskip("cyclonedds")

computers = computers_fixture(3)


def test_two_computers_drive_two_cars_and_outlive_a_killed_bridge(computers, start, tmp_path):
    main, *nucs = computers
    folder = tmp_path / "software/pdmpc"
    folder.mkdir(parents=True)
    beside = shutil.which("pdmpc_hlc", path=Path(sys.executable).parent)  # not after colcon
    (folder / "pdmpc_hlc").symlink_to(beside or shutil.which("pdmpc_hlc"))
    network = {"peers": [computer.address for computer in computers]}
    settings = {"fleet": CONVOY[:2], "network": network, "lab": {"keyed": False}}
    (folder / "pdmpc.yaml").write_text(json.dumps(settings))

    stand_in = *PDMPC, "lab-sim", f"--config={folder}/pdmpc.yaml", "--floor=21"
    floor = start("--json", "--edition=2023", "--stop-after=600", command=(*main.prefix, *stand_in))
    middlewares, controllers, csv = [], [], tmp_path / "motion.csv"
    for car, nuc in enumerate(nucs, 1):
        middlewares.append(start(f"--middleware={car}", command=(*nuc.prefix, *stand_in)))
        arguments = (
            f"--node_id=hlc_{car} --simulated_time=false --vehicle_ids={car} --dds_domain=21 "
            f"--dds_initial_peer=rtps@udpv4://{main.address}:25598 --json --csv={csv}"
        )
        controllers.append(start(*arguments.split(), command=(*nuc.prefix, folder / "pdmpc_hlc")))
    lead = controllers[0]
    see_them_drive(csv, (1, 2))
    os.kill(lead.pid("plant_1"), signal.SIGKILL)
    lead.until_it_says("the plant of vehicle 1 was restarted")
    see_them_drive(csv, (1, 2), after=last_samples(csv)[1][0] + 2)  # when the old plans are over
    press_stop(floor)
    summary = lead.real_time_summary()
    assert (summary["vehicles"], summary["partial"]) == (2, False)
    assert [process.end() for process in (controllers[1], *middlewares)] == [0] * 3
    assert all("the lab has stopped the run" in controller.stderr for controller in controllers)
