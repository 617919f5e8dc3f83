"""The options of a run. `pdmpc run`, `pdmpc simulate` and the launch files share this one table."""

import argparse
import shlex
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pdmpc_core.errors import InputError
from pdmpc_core.settings import Settings, load_settings
from pdmpc_core.settings.network import check_namespace
from pdmpc_core.settings.parameters import file_overrides, overrides_of

_NAMESPACE = "network.namespace"


@dataclass(frozen=True)
class Option:
    name: str  # as a launch argument; the flag has dashes for underscores
    metavar: str | None  # None for a switch
    help: str
    setting: str | None = None  # the key that it overrides; the settings check the text
    parse: Callable[[str], object] = str
    bare: object = None  # the value of the flag without one, where that is allowed
    repeats: bool = False

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


def _path(text: str) -> Path:
    if not text:
        raise argparse.ArgumentTypeError("the path is empty")
    return Path(text).expanduser() if text.startswith("~/") else Path(text)


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


OPTIONS = (
    Option("config", "FILE", "settings in YAML; the other options override them", parse=_path),
    Option("vehicles", "N", "how many vehicles drive (default: 20)", "vehicles"),
    Option("vehicle_ids", "IDS", "the vehicles' ids, such as 1,2,5", "vehicle_ids"),
    Option("levels", "L", "level limit: 1 all parallel, 0 none, or auto (default: 4)", "levels"),
    Option("duration", "S", "seconds of driving (default: 30)", "duration"),
    Option("seed", "K", "draws the routes and all noise (default: 1)", "seed"),
    Option("rules", "R", "reservations (default), paper, previous-plan or none", "rules"),
    Option("map", "MAP", "lab (default), grid:RxC, junction, roundabout, merge, or a file", "map"),
    Option("map_scale", "X", "make the map so many times as large", "map_scale"),
    Option("plant", "P", "ideal (default), dynamic, ros, cpm_dds or cpm_ros", "plant"),
    Option("lockstep", None, "wait for every plan, not for the clock; repeatable", "lockstep"),
    Option("message_loss", "P", "share of the messages that is dropped, 0 to 1", "message_loss"),
    Option("message_delay", "S", "delay each message by up to so many seconds", "message_delay"),
    Option("period", "MS", "the lab's period in milliseconds", "lab.period"),
    Option("namespace", "NS", "put all nodes and topics into this ROS namespace", _NAMESPACE),
    Option("params_file", "FILE", "settings as ROS parameters; they override config", parse=_path),
    Option("set", "KEY=VALUE", "override any setting, such as planning.horizon=5", repeats=True),
    Option("csv", "FILE", "write the driven motion, every 0.02 s", parse=_path),
    Option("solution", "FILE", "write the planning problems' CommonRoad solution", parse=_path),
    Option("json", None, "print the summary as one JSON object"),
    Option("record", "DIR", "record a rosbag2 bag into this new folder", parse=_path),
    Option("view", "PORT", "show the run live on localhost (default: a free port)", None, _port, 0),
    Option("strict", None, "exit with 4 also after a deadlock or a lost car that has passed"),
)
NODE_OPTIONS = (
    *OPTIONS,
    Option("use_sim_time", None, "follow /clock, and not the wall clock", "use_sim_time"),
    Option("nodes", "LIST", "what this computer runs, such as monitor,1-5,plant:1 (default: all)"),
)


def add_options(parser: argparse.ArgumentParser, options: Iterable[Option] = OPTIONS) -> None:
    for option in options:
        if option.metavar is None:
            unset = None if option.setting else False
            parser.add_argument(option.flag, action="store_true", default=unset, help=option.help)
        else:
            parser.add_argument(
                option.flag,
                action="append" if option.repeats else "store",
                nargs=None if option.bare is None else "?",
                const=option.bare,
                type=option.parse,
                metavar=option.metavar,
                help=option.help,
            )


def parse_launch_arguments(given: Mapping[str, str]) -> argparse.Namespace:
    """The same as from flags. A switch is `true` or `false`, and `set` takes several words."""
    arguments = argparse.Namespace()
    for option in NODE_OPTIONS:
        try:
            setattr(arguments, option.name, _launch_value(option, given.get(option.name, "")))
        except (argparse.ArgumentTypeError, ValueError) as error:
            raise InputError(f"{option.name}: {error}") from None
    return arguments


def as_flags(arguments: argparse.Namespace) -> list[str]:
    """The words that `add_options` would parse into these. A switch may be off."""
    words: list[str] = []
    switches = []  # they come last, to override `set`
    for option in NODE_OPTIONS:
        value = getattr(arguments, option.name)
        if option.metavar is None and option.setting and value is not None:
            switches.append(f"--set={option.setting}={value}")
        elif option.metavar is None:
            words += [option.flag] * bool(value)
        elif value is not None:
            words += (f"{option.flag}={each}" for each in (value if option.repeats else [value]))
    return words + switches


def _launch_value(option: Option, text: str) -> object:
    switch = {"true": True, "false": False, "": None}.get(text.strip().lower(), text)
    if option.metavar is None:
        if isinstance(switch, str):
            raise ValueError(f"{text!r} is neither true nor false")
        return switch if option.setting else bool(switch)
    if switch is None or (option.bare is not None and isinstance(switch, bool)):
        return option.bare if switch else None
    return shlex.split(text) if option.repeats else option.parse(text)


def settings_from(arguments: argparse.Namespace) -> Settings:
    """The defaults, overridden by the file, ROS's parameters, `--set` and the named options."""
    given = vars(arguments)
    config, overrides = given.get("config"), _overrides(given)
    pushed, parameters = given.get("pushed_namespace", ""), given.get("parameters", ())
    if parameters or given.get("params_file"):
        namespace = str(overrides.get(_NAMESPACE, ""))
        with suppress(InputError):  # the parameters may mend it
            namespace = load_settings(config, overrides).network.namespace or ""
        namespace = _within(pushed, namespace)
        from_ros = overrides_of(parameters, namespace)
        if given.get("params_file"):
            from_ros |= file_overrides(given["params_file"], namespace)
        overrides = {key: v for key, v in from_ros.items() if key not in overrides} | overrides
    settings = load_settings(config, overrides)
    if not pushed:
        return settings
    namespace = _within(pushed, settings.network.namespace or "")
    check_namespace(namespace)
    return replace(settings, network=replace(settings.network, namespace=namespace))


def _overrides(given: Mapping[str, Any]) -> dict[str, object]:
    overrides: dict[str, object] = {}
    for assignment in given.get("set") or ():
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set needs KEY=VALUE, not {assignment!r}")
        overrides[key.strip()] = text
    for option in NODE_OPTIONS:
        if option.setting and given.get(option.name) is not None:
            overrides[option.setting] = given[option.name]
    return overrides


def _within(pushed: str, namespace: str) -> str:
    """An enclosing launch file may both push its `namespace` and hand it down."""
    pushed, own = pushed.rstrip("/"), namespace.strip("/")
    if not pushed or (namespace.startswith("/") and own):
        return namespace
    return pushed if pushed.endswith(f"/{own}") or not own else f"{pushed}/{own}"
