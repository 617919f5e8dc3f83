"""Choosing a strategy by name or as `module:Class`, and saying what went wrong in one."""

import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from pdmpc_core.errors import InputError, PdmpcError, RunError
from pdmpc_core.settings.schema import PlanningSettings
from pdmpc_core.text import quoted

BuiltIn = Mapping[str, Callable[[], Any]]  # what makes each strategy, by its name
PACKAGES = "pdmpc", "pdmpc_coordinator", "pdmpc_core", "pdmpc_planner", "pdmpc_plant"


def look_in_working_directory() -> None:
    """For modules, as `python -m` would, but after all that is installed."""
    for package in PACKAGES:  # or a clone there would come before an editable install
        import_module(package)
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


class BreachError(Exception):
    """A strategy does not keep to its protocol."""


class StrategyLoader:
    """`key` names one of the settings under `planning`."""

    def __init__(self, settings: PlanningSettings) -> None:
        self._settings = settings

    def load(self, key: str, method: str, built_in: BuiltIn) -> Any:
        name: str = getattr(self._settings, key)
        if name in built_in:
            return built_in[name]()
        with self._raising(InputError, key, "cannot be loaded"):
            module_name, _, attribute = name.partition(":")
            if not attribute:
                raise BreachError(f"expected {', '.join(built_in)} or module:Class")
            if "/" in module_name or module_name.endswith(".py"):
                raise BreachError("name the module as in an import, without folder and .py")
            look_in_working_directory()
            strategy = getattr(import_module(module_name), attribute)()
            if not callable(getattr(strategy, method, None)):
                raise BreachError(f"it has no method {method}()")
        return strategy

    def blaming(self, key: str, step: int) -> AbstractContextManager[None]:
        """Turns whatever is raised into a `RunError` that names the strategy."""
        return self._raising(RunError, key, f"failed at step {step}")

    @contextmanager
    def _raising(self, kind: type[PdmpcError], key: str, what: str) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            name = getattr(self._settings, key)
            told = _told(error, name.partition(":")[0])
            raise kind(f"planning.{key}: {quoted(name)} {what}: {told}") from error


def _told(error: BaseException, module: str) -> str:
    """The error and the last line of the strategy's package that led to it, without traceback."""
    if isinstance(error, BreachError):
        return str(error)
    places = [
        f" ({frame.f_code.co_filename}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] == module.partition(".")[0]
    ]
    return f"{type(error).__name__}: {error}{''.join(places[-1:])}"
