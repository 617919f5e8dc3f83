import gzip
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from sumo_nets import four_arm_junction, netconvert, sumo_home

from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map, markup, road_from_json, road_to_json
from pdmpc_core.messages import Colour
from pdmpc_core.settings import Settings

# A road with a pavement, a bus lane and two lanes, which goes on to the east and turns north.
NET = """<net>
<edge id=":j_0" function="internal">
  <lane id=":j_0_0" speed="7.6" shape="50,3 54,3.6 57,5.5 59,8.5 60,13"/></edge>
<edge id="a"><stopOffset value="2" exceptions="bicycle"/>
  <lane id="a_0" speed="2" width="2" allow="pedestrian" shape="0,-5.5 50,-5.5"/>
  <lane id="a_1" speed="10" width="3" allow="bus bicycle" shape="0,-3 50,-3"/>
  <lane id="a_2" speed="10" width="3" disallow="tram" changeLeft="bus" shape="0,0 50,0"/>
  <lane id="a_3" speed="12" width="3" changeRight="passenger" shape="0,3 0,3 50,3"/></edge>
<edge id="b"><lane id="b_0" speed="10" shape="50,0 90,4"/></edge>
<edge id="c"><lane id="c_0" speed="10" shape="60,13 60,60"/></edge>
<tlLogic id="j" offset="5">
  <phase duration="20" state="Gr"/><phase duration="3" state="yu"/><phase duration="9" state="rg"/>
</tlLogic>
<connection from="a" to="b" fromLane="2" toLane="0" tl="j" linkIndex="0" dir="s" state="O"/>
<connection from="a" to="c" fromLane="3" toLane="0" via=":j_0_0" tl="j" linkIndex="1" dir="l"/>
<connection from=":j_0" to="c" fromLane="0" toLane="0"/>
</net>"""
GREEN, YELLOW, RED = Colour.GREEN, Colour.YELLOW, Colour.RED


def load(path):
    return load_map(Settings(map=str(path)))


def test_lanes_keep_their_widths_limits_users_and_markings(read):
    road = read(NET)
    bus, right, left, east, north, turn = road.lanelets.values()
    assert (road.names["a"], road.names["a_1"], road.names[":j_0_0"]) == ((2, 3), (1,), (6,))
    assert road.closed == (bus.id,)
    assert road.warnings == ("lanelets that are not roads are left out: 1 'pedestrian'",)
    assert (right.left_neighbour, right.right_neighbour, left.left_neighbour) == (3, 1, None)
    assert (right.left_solid, right.right_solid, left.right_solid) == (True, False, False)
    assert left.left.tolist() == [[0, 4.5], [50, 4.5]]
    assert [x.speed_limit for x in (right, left, turn)] == [10, 12, 7]
    assert north.width == pytest.approx(3.2)
    assert (right.successors, left.successors, turn.successors) == ((4,), (6,), (5,))
    assert east.left[0].tolist() == right.left[-1].tolist()
    assert road_to_json(road_from_json(road_to_json(road))) == road_to_json(road)


def test_a_program_gives_lights_to_stop_lines(read):
    road = read(NET)
    assert [(x.cycle, x.offset, x.junction) for x in road.lights] == [
        (((GREEN, 20), (YELLOW, 3), (RED, 9)), 5, 1),
        (((RED, 23), (GREEN, 9)), 5, 1),
    ]
    assert [(x.lanelet, x.light, x.onward) for x in road.stop_lines] == [(2, 1, ()), (3, 2, ())]
    assert road.stop_lines[0].ends == pytest.approx(np.array([[48, 1.5], [48, -1.5]]))


def test_an_arrow_to_go_after_stopping_is_a_stop_sign(read):
    road = read(NET.replace('"Gr"', '"Gs"'))
    assert (road.lights[1].cycle[0], road.stop_lines[1].sign) == ((Colour.OFF, 20), "stop")


def test_a_nema_program_has_no_cycle(read):
    road = read(NET.replace('offset="5"', 'type="NEMA"'))
    assert [light.cycle for light in road.lights] == [(), ()]
    assert "no cycle are left out: 1 'NEMA'" in road.warnings[1]


def test_a_turn_that_no_curve_fits_keeps_its_own_line(read):
    road = read(NET.replace("54,3.6 57,5.5 59,8.5", "53,3 55,8 55,8 59,6"))
    assert road.lanelets[6].centre == pytest.approx(
        np.array([[50, 3], [53, 3], [55, 8], [59, 6], [60, 13]])
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("50,0 90,4", "50,0 90;4", r"map:9: <lane>: shape: expected x,y .* not '90;4'"),
        ("50,0 90,4", "50,0 nan,4", "shape: expected x,y"),
        (' shape="50,0 90,4"', "", "map:9: <lane>: shape is missing"),
        ('speed="12"', 'speed="-1"', "speed: must not be negative"),
        ('"12" width="3"', '"12" width="300"', "no lane is 300 m wide"),
        ('<edge id="c"', '<edge id="b"', "a second edge has the id 'b'"),
        ('fromLane="2"', 'fromLane="7"', "map:14: .* no lane 7 of an edge 'a'"),
        ('toLane="0"/>', 'toLane="0" via=":j_0_0"/>', "no further internal lane"),
        ('"yu"', '"y"', "state: has no letter for the link 1"),
        ('"yu"', '"yx"', "state: expected letters of"),
        ('"yu"', '"yu" next="3"', "the program has no phase '3'"),
        ('duration="3"', 'duration="3 s"', "duration: expected seconds"),
        ("<lane ", '<lane allow="bus" ', "duplicate attribute"),
        ("net>", "routes>", "give the net as map, and this file as demand_file"),
    ],
)
def test_a_mistake_in_a_net_is_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(NET.replace(old, new))


@pytest.mark.parametrize(("users", "cause"), [("rail", "1 'rail'"), ("bus", "admits the class")])
def test_a_net_without_lanes_for_cars_is_refused(read, users, cause):
    lane = f'<lane id="a_0" speed="9" allow="{users}" shape="0,0 50,0"/>'
    with pytest.raises(InputError, match=cause):
        read(f'<net><edge id="a">{lane}</edge></net>')


def test_a_map_may_be_gzipped(read, tmp_path, monkeypatch):
    path, packed = tmp_path / "my map.net.xml.gz", gzip.compress(NET.encode())
    path.write_bytes(packed)
    assert road_to_json(load(path)) == road_to_json(read(NET))
    monkeypatch.setattr(markup, "MAX_BYTES", len(NET) - 1)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        load(path)
    path.write_bytes(packed[:-30])
    with pytest.raises(InputError, match="a damaged gzip file"):
        load(path)


def test_the_built_in_junction_is_that_of_netconvert(tmp_path):
    own, theirs = load("junction"), load(four_arm_junction(tmp_path))
    assert own.names.items() <= theirs.names.items()
    assert own.lanelets.keys() == theirs.lanelets.keys()
    for a, b in zip(own.lanelets.values(), theirs.lanelets.values(), strict=True):
        assert (a.successors, a.speed_limit) == (b.successors, b.speed_limit)
        assert a.outline == pytest.approx(b.outline, abs=0.01)
    lines = [[(x.lanelet, x.sign, x.onward) for x in road.stop_lines] for road in (own, theirs)]
    assert lines[0] == lines[1]


@pytest.mark.parametrize(
    ("kind", "options", "signs"),
    [
        ("priority", ["--lefthand"], dict.fromkeys(("north", "south"), "give-way")),
        ("priority", ["--no-internal-links"], dict.fromkeys(("north", "south"), "give-way")),
        ("priority_stop", [], dict.fromkeys(("north", "south"), "stop")),
        ("allway_stop", [], dict.fromkeys(("north", "south", "east", "west"), "stop")),
    ],
)
def test_priorities_become_signs(tmp_path, kind, options, signs):
    road = load(four_arm_junction(tmp_path, kind, *options))
    assert len(road.lanelets) == 20
    assert {(x.lanelet, x.sign, x.onward) for x in road.stop_lines} == {
        (*road.names[f"{arm}-in"], sign, ()) for arm, sign in signs.items()
    }


def test_an_actuated_program_runs_by_its_durations(tmp_path):
    road = load(four_arm_junction(tmp_path, "actuated"))
    assert {x.cycle for x in road.lights} == {
        ((GREEN, 42), (YELLOW, 3), (RED, 45)),
        ((RED, 45), (GREEN, 42), (YELLOW, 3)),
    }
    assert "run by their durations: 1 'actuated'" in road.warnings[0]


def test_lights_show_what_sumo_shows(tmp_path):
    path = four_arm_junction(tmp_path, "static")
    later = """</tlLogic><tlLogic id="centre" type="static" programID="-1" offset="7">
        <phase duration="9" state="GGrrrrGGrrrr"/><phase duration="2" state="yyurrryyurrr"/>
        <phase duration="5" state="rrgGGGrrrrrr"/><phase duration="4" state="rrrrrrrrGGgO"/>
        </tlLogic>"""
    path.write_text(path.read_text().replace("</tlLogic>", later))
    event = '<additional><timedEvent type="SaveTLSStates" dest="states.xml"/></additional>'
    (tmp_path / "save.xml").write_text(event)
    words = "-n", path, "-a", tmp_path / "save.xml", "--end=45", "--xml-validation=never"
    subprocess.run([sumo_home() / "bin" / "sumo", *words], check=True, capture_output=True)
    road, states = load(path), ElementTree.parse(tmp_path / "states.xml").findall("tlsState")
    colours = {"G": GREEN, "g": GREEN, "y": YELLOW, "r": RED, "u": RED, "O": Colour.OFF}
    assert (len(states), len(road.lights)) == (45, 4)
    for link in ElementTree.parse(path).findall("connection[@tl]"):
        (lanelet,), (turn,) = road.names[link.get("from")], road.names[link.get("via")]
        (line,) = [
            x for x in road.stop_lines if x.lanelet == lanelet and turn in (x.onward or [turn])
        ]
        light = road.lights[line.light - 1]
        seconds = [colour for colour, time in light.cycle for _ in range(int(time))]
        assert [seconds[int(time - light.offset) % len(seconds)] for time in range(45)] == [
            colours[state.get("state")[int(link.get("linkIndex"))]] for state in states
        ]


def test_bridges_two_way_lanes_and_left_hand_neighbours(tmp_path):
    places = {"a": (-50, 0, 6), "b": (50, 0, 6), "c": (0, -50, 0), "d": (0, 50, 0)}
    nodes = "".join(f'<node id="{n}" x="{x}" y="{y}" z="{z}"/>' for n, (x, y, z) in places.items())
    edges = """<edge id="over" from="a" to="b" numLanes="2"/>
        <edge id="up" from="c" to="d" spreadType="center" bidi="true"/>
        <edge id="down" from="d" to="c" spreadType="center" bidi="true"/>"""
    road = load(netconvert(tmp_path / "net.xml", "--lefthand", node=nodes, edge=edges))
    kerb, inner, up, down = (
        road.lanelets[n] for name in ("over", "up", "down") for n in road.names[name]
    )
    assert (road.headroom, set(kerb.heights)) == (2.5, {6})
    assert (kerb.right_neighbour, inner.left_neighbour) == (inner.id, kerb.id)
    assert kerb.right == pytest.approx(inner.left)
    assert (up.twin, down.twin, up.successors) == (down.id, up.id, ())


@pytest.mark.parametrize("name", ["fkk_in/ingolstadt.net.xml.gz", "bs3d/bs.net.xml"])
def test_real_nets_agree_with_sumolib(name):
    path = sumo_home() / "tools" / "game" / name
    net, road = pytest.importorskip("sumolib").net.readNet(str(path), withInternal=True), load(path)
    lanes = [x for edge in net.getEdges(False) for x in edge.getLanes() if x.allows("passenger")]
    assert len(lanes) > 40
    for lane in lanes:
        own = road.lanelets[road.names[lane.getID()][0]]
        assert (own.speed_limit, own.id in road.closed) == (lane.getSpeed(), False)
        assert _apart(own.centre, lane.getShape()) < 0.15
        reached = {x for n in own.successors for x in (n, *road.lanelets[n].successors)}
        for link in lane.getOutgoing():
            if link.getToLane() not in lanes or link.getDirection() == "t":
                continue
            assert road.names[link.getToLane().getID()][0] in reached
            drawn, turn = [], road.names.get(via := link.getViaLaneID())
            while via:
                drawn += net.getLane(via).getShape()
                via = net.getLane(via).getOutgoing()[0].getViaLaneID()
            assert not turn or _apart(road.lanelets[turn[0]].centre, drawn) < 0.45


def _apart(*lines):
    return shapely.hausdorff_distance(*map(shapely.LineString, lines))
