"""Cyclone DDS's configuration: the user's own, with our interfaces and peers in place of theirs."""

import os
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from pdmpc_core.ros.dds_xml import parse_xml, read_xml
from pdmpc_core.ros.reach import LOOPBACK, Reach

VARIABLE = "CYCLONEDDS_URI"

# These say where traffic goes, each by its section. A later source could only add to the lists.
_ROUTING = {
    "Compatibility": "ManySocketsMode",
    "Discovery": "MaxAutoParticipantIndex ParticipantIndex Peers",
    "General": "AllowMulticast ExternalNetworkAddress ExternalNetworkMask NetworkInterfaceAddress "
    "MulticastRecvNetworkInterfaceAddresses PreferMulticast Transport UseIPv6",
    "Interfaces": "NetworkInterface",
    "Internal": "AssumeMulticastCapable MonitorPort",
    "Partitioning": "NetworkPartitions PartitionMappings",
    "TCP": "Enable",
}
_OURS = """<CycloneDDS><Domain id="any">
  <General>
    <Interfaces>{interfaces}</Interfaces>
    <AllowMulticast>false</AllowMulticast>
  </General>
  <Discovery>
    <ParticipantIndex>auto</ParticipantIndex>
    <MaxAutoParticipantIndex>{highest}</MaxAutoParticipantIndex>
    <Peers>{peers}</Peers>
  </Discovery>
</Domain></CycloneDDS>"""
_TAG = re.compile(r"<(/?)([\w:.-]*)(?=[\s/>])[^<>]*?(/?)>")


def configuration(reach: Reach, participants: int) -> str:
    """UDP without multicast. It calls on the ports of so many participants on each computer."""
    sources = list(_own_sources())
    for source in sources:
        for parent in list(source.iter()):
            parent[:] = [child for child in parent if not _routes(parent.tag, child.tag)]
    # Given loopback beside other interfaces, it would use that to call on other computers.
    own = [address for address in reach.interfaces if address != LOOPBACK] or [LOOPBACK]
    peers = dict.fromkeys([*own, *reach.peers])
    ours = _OURS.format(
        interfaces="".join(f'<NetworkInterface address="{address}"/>' for address in own),
        highest=participants - 1,
        peers="".join(f'<Peer address="{address}"/>' for address in peers),
    )
    return ",".join([*(tostring(source, encoding="unicode") for source in sources), ours])


@contextmanager
def listening_within(reach: Reach) -> Iterator[None]:
    """Make the domain in here. Cyclone receives on all interfaces, whichever it is given.

    Connecting a UDP socket to port 0 of an address narrows it to that, with any port.
    """
    before = set(_sockets())
    yield
    for number, _ in set(_sockets()) - before if reach.is_local else ():
        with socket.socket(fileno=os.dup(number)) as opened:
            if opened.type == socket.SOCK_DGRAM and opened.getsockname()[:1] == ("0.0.0.0",):
                opened.connect((LOOPBACK, 0))


def _sockets() -> Iterator[tuple[int, str]]:
    """This process's, each with its number and identity."""
    for entry in list(Path("/proc/self/fd").glob("*")):
        with suppress(OSError):
            if (target := str(entry.readlink())).startswith("socket:"):
                yield int(entry.name), target


def _own_sources() -> Iterator[Element]:
    """The variable holds files and pieces of XML, with commas between them."""
    text = re.sub(r"<\?.*?\?>|<!--.*?-->", "", os.environ.get(VARIABLE, ""), flags=re.DOTALL)
    root = parse_xml(f"<sources>{_closed(text)}</sources>", VARIABLE)
    yield from _files(root.text)
    for piece in root:
        names, piece.tail = piece.tail, None
        yield piece
        yield from _files(names)


def _files(names: str | None) -> Iterator[Element]:
    for name in filter(None, map(str.strip, (names or "").split(","))):
        yield read_xml(Path(os.path.expandvars(name.removeprefix("file://"))), VARIABLE)


def _closed(text: str) -> str:
    """Cyclone lets `</>` close any element, and the end of the text all that are open."""
    opened: list[str] = []

    def named(tag: re.Match[str]) -> str:
        if tag[1] and opened:
            name = opened.pop()
            return f"</{tag[2] or name}>"
        if not (tag[1] or tag[3]):
            opened.append(tag[2])
        return tag[0]

    text = _TAG.sub(named, text)
    return text + "".join(f"</{name}>" for name in reversed(opened))


def _routes(parent: str, child: str) -> bool:
    """Cyclone takes names in any case, and abbreviated."""
    return any(
        section.lower().startswith(parent.lower()) and name.lower().startswith(child.lower())
        for section, names in _ROUTING.items()
        for name in names.split()
    )
