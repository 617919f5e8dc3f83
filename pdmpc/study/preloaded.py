"""What the server of a study's processes imports, so that none of them has to."""

import pdmpc.study.sweep.runs  # noqa: F401
from pdmpc.study.inputs import note_loaded_modules

note_loaded_modules()
