import os
import subprocess
import sys

import pytest

from pdmpc.launching.process import ENVIRONMENT

COUNT = """
import contextlib, os, sys
from pdmpc.{} import main
with contextlib.suppress(SystemExit):
    main()
print("numpy" in sys.modules, len(os.listdir("/proc/self/task")))
"""


@pytest.mark.parametrize(
    ("module", "words"),
    [("cli", "simulate --help"), ("control_center", "--vehicle_ids=1 --node_id=hlc_1 --set=a=1")],
)
def test_a_command_leaves_no_threads_of_numpy_spinning(module, words):
    environment = {name: value for name, value in os.environ.items() if name not in ENVIRONMENT}
    command = sys.executable, "-c", COUNT.format(module), *words.split()
    said = subprocess.check_output(command, env=environment, text=True)
    assert said.splitlines()[-1] == "True 1"
