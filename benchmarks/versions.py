"""The versions that the speed benchmarks compare: this checkout, and the first release."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

FIRST_RELEASE = "44dccc1"
ROOT = Path(__file__).resolve().parents[1]
# ROS's wheels set these for their own installation.
_OF_THIS_INSTALLATION = ("LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")


class Version(NamedTuple):
    name: str
    command: tuple[str, ...]  # stands for `pdmpc`
    environment: dict[str, str]


def this() -> Version:
    return Version("now", (sys.executable, "-m", "pdmpc"), dict(os.environ))


def both() -> list[Version]:
    """Installs the first release into `build`, once. Without the history there is only this one."""
    folder = ROOT / "build/release"
    own = (
        "PYTHONPATH",
        "MAKEFLAGS",
        *([] if "ROS_DISTRO" in os.environ else _OF_THIS_INSTALLATION),
    )
    environment = {key: value for key, value in os.environ.items() if key not in own}
    if not (folder / "Makefile").exists():
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
        if archive.returncode:
            print(f"This clone lacks commit {FIRST_RELEASE}, so nothing is compared with it.")
            return [this()]
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    subprocess.run(["make", "-s", "install"], cwd=folder, env=environment, check=True)
    return [this(), Version(FIRST_RELEASE, (str(folder / ".venv/bin/pdmpc"),), environment)]
