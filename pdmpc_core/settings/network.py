"""Settings for the DDS traffic between the nodes."""

import re
from dataclasses import dataclass

from pdmpc_core.errors import InputError
from pdmpc_core.settings.fields import setting
from pdmpc_core.settings.limits import MAX_VEHICLES
from pdmpc_core.text import quoted

MAX_DOMAIN = 232
MAX_NAMESPACE = 150  # characters; ROS allows 247 in a full name
_NAMESPACE = re.compile(r"/?((?!\w*__)[A-Za-z_]\w*(/|$))*", re.ASCII)


@dataclass(frozen=True)
class NetworkSettings:
    domain: int | None = setting(
        None, "DDS domain id; auto is ROS_DOMAIN_ID, or 0", span=(0, MAX_DOMAIN)
    )
    peers: tuple[str, ...] = setting(
        (), "Addresses of the other computers; empty keeps all traffic on this one"
    )
    discovery_server: str | None = setting(None, "ADDRESS:PORT of a Fast DDS discovery server")
    from_environment: bool = setting(
        False, "true leaves it to ROS's and DDS's own settings where traffic goes"
    )
    startup_timeout: float = setting(
        60.0, "How long a plant waits for the next of the other nodes", "s", (0.1, 3600)
    )
    namespace: str | None = setting(None, "Of all nodes, topics and services, such as site_a")
    processes: int | None = setting(
        None,
        "How many this computer's planners share; 0 gives each its own",
        span=(0, MAX_VEHICLES),
    )

    def full_name(self, name: str) -> str:
        """Of a node, topic or service. One that starts with a slash is outside the namespace."""
        parts = () if name.startswith("/") else (self.namespace or "").split("/")
        return "/" + "/".join(filter(None, (*parts, *name.split("/"))))


def check_namespace(namespace: str | None) -> None:
    if namespace and not (len(namespace) <= MAX_NAMESPACE and _NAMESPACE.fullmatch(namespace)):
        raise InputError(
            f"network.namespace: {quoted(namespace)} is no ROS namespace, such as site_a or "
            f"/hall/site_a: names of letters, digits and single underscores, each with no digit "
            f"first, and {MAX_NAMESPACE} characters at most"
        )
