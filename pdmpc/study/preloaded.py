"""What the server of a study's processes does once, so that none of them has to."""

from multiprocessing import spawn
from typing import Any

import numpy.ma  # noqa: F401 (the first median would)

import pdmpc.study.sweep.runs  # noqa: F401
from pdmpc.study.inputs import note_loaded_modules

_prepare = spawn.prepare


def _prepare_without_main(data: Any) -> None:
    """Each process would import its parent's main program, which on a cluster is all of Dask."""
    _prepare({key: value for key, value in data.items() if not key.startswith("init_main")})


spawn.prepare = _prepare_without_main
note_loaded_modules()
