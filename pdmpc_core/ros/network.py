"""Holds the middleware to the settings' reach, whatever the environment says."""

import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext

from pdmpc_core.errors import InputError
from pdmpc_core.messages import Admission, FleetState, Notice, PartialState
from pdmpc_core.process.terminal import printable, tell
from pdmpc_core.ros import cyclone_dds, fast_dds
from pdmpc_core.ros.reach import PARTICIPANTS, Reach, reach_of
from pdmpc_core.ros.topics import topic
from pdmpc_core.settings.network import MAX_DOMAIN, NetworkSettings
from pdmpc_core.text import quoted

_URGENT = Admission, FleetState, PartialState, Notice
# With any of these, ROS would add transports and peers of its own. None unsets a variable.
_ROS = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
    "ROS_LOCALHOST_ONLY": None,
    "ROS_STATIC_PEERS": None,
}
_FAST_DDS = {
    "FASTDDS_BUILTIN_TRANSPORTS": "NONE",  # so it does not start if it rejects the profile
    "FASTDDS_ENVIRONMENT_FILE": None,  # which could name a discovery server
    "ROS2_EASY_MODE": None,
    "ROS_SUPER_CLIENT": "TRUE",  # a plain client sees only the endpoints that match its own
    "SKIP_DEFAULT_XML_FILE": "1",  # that of the working directory is part of ours
}


def domain_id(network: NetworkSettings) -> int:
    if network.domain is not None:
        return network.domain
    text = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not (text.isdecimal() and int(text) <= MAX_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID must be a number from 0 to {MAX_DOMAIN}, not {text!r}")
    return int(text)


def whereabouts(network: NetworkSettings) -> str:
    namespace = network.full_name("")
    inside = "" if namespace == "/" else f" in the namespace {namespace}"
    return f"on DDS domain {domain_id(network)}{inside}"


def check(network: NetworkSettings) -> None:
    """Raises what each node would, and says once which of the user's wishes are overruled."""
    with configured(network):
        reach = reach_of(network)
    if network.from_environment or network.peers or network.discovery_server:
        return
    names = ["ROS_STATIC_PEERS", "ROS2_EASY_MODE", "FASTDDS_ENVIRONMENT_FILE", cyclone_dds.VARIABLE]
    names += ["ROS_DISCOVERY_SERVER"] * (not reach.servers)
    given = [*filter(os.environ.get, names), *map(str, fast_dds.own_profiles().values())]
    if given:
        remedy = (
            "others are for network.peers, network.discovery_server or network.from_environment"
        )
        tell(printable(f"DDS stays on this computer, whatever is in {', '.join(given)}; {remedy}"))


def configured(network: NetworkSettings, middleware: str = "") -> AbstractContextManager[None]:
    """Make a ROS context and its first node in here. Fast DDS keeps a process's first profile."""
    reach = reach_of(network)
    middleware = middleware or os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"
    if network.from_environment:
        return nullcontext()
    if "fastrtps" in middleware:
        return _fast_dds(network, reach)
    if "cyclonedds" not in middleware:
        raise InputError(
            f"only Fast DDS and Cyclone DDS can be held to the network settings; for "
            f"{quoted(middleware)}, set network.from_environment and configure it yourself"
        )
    if network.discovery_server:
        raise InputError("network.discovery_server: Cyclone DDS has none; use network.peers")
    return _cyclone_dds(reach)


def explained(error: str, network: NetworkSettings) -> str:
    """Why ROS could not make a node."""
    files = ", ".join(map(str, fast_dds.own_profiles().values()))
    if files and not network.from_environment and "create participant" in error:
        return f"Fast DDS rejects the profile {files}, for the reason that it has printed"
    return error


@contextmanager
def _fast_dds(network: NetworkSettings, reach: Reach) -> Iterator[None]:
    text = fast_dds.profile(reach, [network.full_name(topic(kind)) for kind in _URGENT])
    read, unread = fast_dds.profile_variables()
    with tempfile.NamedTemporaryFile(prefix="pdmpc-", suffix=".xml") as file:
        file.write(text.encode())
        file.flush()
        own = {read: file.name, unread: None, "ROS_DISCOVERY_SERVER": reach.servers or None}
        with _environment(_ROS | _FAST_DDS | own):
            yield


@contextmanager
def _cyclone_dds(reach: Reach) -> Iterator[None]:
    own = {cyclone_dds.VARIABLE: cyclone_dds.configuration(reach, PARTICIPANTS)}
    with _environment(_ROS | own), cyclone_dds.listening_within(reach):
        yield


@contextmanager
def _environment(values: Mapping[str, str | None]) -> Iterator[None]:
    """Afterwards the user's holds again, for whatever else the process starts."""
    before = {name: os.environ.get(name) for name in values}
    _set(values)
    try:
        yield
    finally:
        _set(before)


def _set(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
