"""Settings for the DDS traffic between the nodes."""

from dataclasses import dataclass

from pdmpc_core.settings.fields import ranged

MAX_DOMAIN = 232


@dataclass(frozen=True)
class NetworkSettings:
    domain: int | None = ranged(None, 0, MAX_DOMAIN)
    peers: tuple[str, ...] = ()
    discovery_server: str | None = None
    startup_timeout: float = ranged(60.0, 0.1, 3600)
