"""Folders as Autoware has them."""

import pytest
from map_files import lanelet2

from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map, map_files, road_to_json
from pdmpc_core.settings import Settings

WHOLE = lanelet2(
    {
        n: ([(20 * n, 3), (20 * n + 20, 3)], [(20 * n, 0), (20 * n + 20, 0)], {"subtype": kind})
        for n, kind in enumerate(["road", "road", "walkway", "road"], 1)
    }
)
LINES = WHOLE.splitlines()[1:-1]  # seven for each lanelet


def save(folder, **tiles):
    folder.mkdir(parents=True, exist_ok=True)
    for name, lines in tiles.items():
        (folder / f"{name}.osm").write_text("\n".join(["<osm>", *lines, "</osm>"]))
    return folder


def stored(path):
    return road_to_json(load_map(Settings(map=str(path))))


def test_tiles_give_the_map_that_was_divided(tmp_path):
    one = save(tmp_path / "one" / "town", lanelet2_map=LINES, backup=[])
    # The second lanelet is in both, and the last has a bound in each.
    respelled = [line.replace('v="3"', 'v="3.000"') for line in LINES[7:24]]
    tiles = save(tmp_path / "town" / "lanelet2_map.osm", a=LINES[:21] + LINES[24:], b=respelled)
    (tiles / "._a.osm").write_bytes(b"\0\5")
    (tiles / "notes.txt").write_text("surveyed in May")
    assert stored(tiles.parent) == stored(one)
    assert stored(tiles) == stored(one / "lanelet2_map.osm")
    assert map_files(tiles.parent) == [tiles / "a.osm", tiles / "b.osm"]


@pytest.mark.parametrize(
    ("tiles", "message"),
    [
        ({}, "holds no Lanelet2 files"),
        (
            {"a": LINES, "b": [LINES[0].replace('"20"', '"21"')]},
            r"b.osm:2: <node>: the id 1000000 stands for something else in .*a.osm:2",
        ),
        ({"a": LINES, "b": ["<node"]}, "b.osm:3: not valid XML"),
        ({"a": LINES[1:], "b": ['<node id="1000000"/>']}, "b.osm:2: <node>: has no valid"),
    ],
)
def test_a_folder_that_is_no_map_is_named_with_the_cause(tmp_path, tiles, message):
    with pytest.raises(InputError, match=message):
        stored(save(tmp_path, **tiles))
