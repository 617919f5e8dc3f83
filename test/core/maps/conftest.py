import pytest

from pdmpc_core.maps import load_map
from pdmpc_core.settings import Settings


@pytest.fixture
def read(tmp_path):
    """Saves text as a map file and loads it."""

    def from_text(text, encoding="utf-8", **settings):
        (tmp_path / "my map").write_bytes(text.encode(encoding))
        return load_map(Settings(map=str(tmp_path / "my map"), **settings))

    return from_text


@pytest.fixture
def public_map(reference_data):
    return lambda name: load_map(Settings(map=str(reference_data / "maps" / name)))
