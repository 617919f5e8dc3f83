"""The real `ros2` command, where there is one."""

import os
import shutil
from pathlib import Path

import pytest

PREFIXES = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
BUILT = [Path(p, "share/pdmpc") for p in PREFIXES if p and Path(p, "share/pdmpc/launch").is_dir()]
FOLDER = (BUILT[0] if BUILT else Path(__file__).parents[1]) / "launch"
LAUNCH, LAUNCH_LAB = (
    ("ros2", "launch", *(("pdmpc", name) if BUILT else (FOLDER / name,)))
    for name in ("fleet.launch.py", "lab.launch.py")
)

needs_ros2 = pytest.mark.skipif(not shutil.which("ros2"), reason="needs the `ros2` command")
needs_workspace = pytest.mark.skipif(not BUILT, reason="needs a sourced workspace with pdmpc")
