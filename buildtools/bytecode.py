"""`python -m buildtools.bytecode` imports all of pdmpc, so that Python stores the bytecode.

That covers what pdmpc imports in turn, and leaves out the far larger rest of its libraries.
"""

import importlib
from contextlib import suppress
from pathlib import Path

if __name__ == "__main__":
    for path in Path().glob("pdmpc*/**/*.py"):
        name = ".".join(path.with_suffix("").parts)
        if path.stem != "__main__":
            with suppress(ImportError):  # it needs ROS, or a library that is optional
                importlib.import_module(name.removesuffix(".__init__"))
