"""All settings, and the one place where they are checked."""

from pdmpc_core.settings.fleet import vehicle_ids
from pdmpc_core.settings.loading import from_json, load_settings, to_json
from pdmpc_core.settings.schema import Settings

__all__ = ["Settings", "from_json", "load_settings", "to_json", "vehicle_ids"]
