"""Where DDS traffic may go: to this computer alone, unless the settings name others."""

import os
import re
import socket
from collections.abc import Iterable
from typing import NamedTuple

from pdmpc_core.errors import InputError, RunError
from pdmpc_core.settings.network import NetworkSettings

LOOPBACK = "127.0.0.1"
PARTICIPANTS = 120  # on one computer; the ports of any more would be those of the next domain
DISCOVERY_SERVER_PORT = 11811

_LOCAL_SERVER = re.compile(r"((UDPv4:\[)?127(\.\d+){3}\]?(:\d+)?)?")


class Reach(NamedTuple):
    peers: tuple[str, ...] = ()  # IPv4 addresses
    servers: str = ""  # for discovery, as in ROS_DISCOVERY_SERVER
    interfaces: tuple[str, ...] = (LOOPBACK,)  # our own addresses on the ways to those

    @property
    def is_local(self) -> bool:
        return set(self.interfaces) == {LOOPBACK}


def reach_of(network: NetworkSettings) -> Reach:
    chosen = [
        f"network.{key}"
        for key in ("peers", "discovery_server", "from_environment")
        if getattr(network, key)
    ]
    if chosen[1:]:
        raise InputError(f"set either {chosen[0]} or {chosen[1]}, not both")
    if network.discovery_server:
        host, _, port = network.discovery_server.partition(":")
        port = port or str(DISCOVERY_SERVER_PORT)
        if not (port.isdecimal() and 0 < int(port) < 2**16):
            raise InputError(f"network.discovery_server: {port!r} is not a port")
        server = _resolve(host, "network.discovery_server")
        reach = Reach((), f"{server}:{port}", (LOOPBACK, *interfaces_to([server], chosen[0])))
    elif network.peers:
        peers = tuple(_resolve(peer, "network.peers") for peer in network.peers)
        reach = Reach(peers, "", (LOOPBACK, *interfaces_to(peers, chosen[0])))
    else:
        return Reach(servers=_local_servers())
    if not reach.is_local and os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        raise InputError(f"{chosen[0]} names another computer, which ROS_LOCALHOST_ONLY=1 forbids")
    return reach._replace(interfaces=tuple(dict.fromkeys(reach.interfaces)))


def interfaces_to(hosts: Iterable[str], key: str) -> tuple[str, ...]:
    """Our own addresses on the ways to those. Nothing is sent."""
    found = []
    for host in hosts:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            try:
                probe.connect((host, DISCOVERY_SERVER_PORT))
            except OSError as error:
                raise RunError(f"{key}: no interface leads to {host}: {error.strerror}") from None
            found.append(probe.getsockname()[0])
    return tuple(dict.fromkeys(found))


def _local_servers() -> str:
    """Those that the environment names, if all are on loopback."""
    servers = os.environ.get("ROS_DISCOVERY_SERVER", "").strip().replace("localhost", LOOPBACK)
    return servers if all(map(_LOCAL_SERVER.fullmatch, servers.split(";"))) else ""


def _resolve(host: str, key: str) -> str:
    try:
        address = socket.gethostbyname(host.strip())
    except (OSError, ValueError):
        address = ""
    if address in ("", "0.0.0.0"):
        raise InputError(f"{key}: {host!r} is neither an IPv4 address nor a known host")
    return address
