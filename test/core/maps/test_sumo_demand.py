import gzip
from dataclasses import replace

import pytest

from pdmpc.outputs import inputs_of
from pdmpc.study.sweep.bundle import pack, unpacked
from pdmpc.study.sweep.file import read_sweep
from pdmpc.study.sweep.runs import inputs_now
from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map
from pdmpc_core.road.rules import Flow
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import Settings, load_settings

MAIN, OUT, RAMP = (1,), (2,), (3,)
WAY = 'from="main-in" to="main-out"'
ROUTES = '<route id="m" edges="main-in main-out"/><route id="r" edges="ramp-in main-out"/>'
FILE = f'<routes><flow {WAY} period="4"/></routes>'


@pytest.fixture
def demand(tmp_path):
    """The flows that a route file puts on the map `merge`, and its warnings."""

    def from_text(text):
        (tmp_path / "r.xml").write_text(f"<routes>{ROUTES}\n{text}</routes>")
        road = load_map(Settings(map="merge", demand_file=str(tmp_path / "r.xml")))
        return list(road.demand), road.warnings

    return from_text


@pytest.mark.parametrize(
    ("given", "rate", "begin", "end", "even"),
    [
        ('vehsPerHour="600" begin="10" end="0:01:40"', 600, 10, 100, True),
        ('period="4" begin="5"', 900, 5, 86405, True),
        ('period="4" number="10"', 900, 0, 40, True),
        ('period="exp(0.25)" end="1:0:0:0"', 900, 0, 86400, False),
        ('probability="0.5" number="10"', 1800, 0, 20, False),
        ('number="5" begin="20" end="120"', 180, 20, 120, True),
    ],
)
def test_a_flow_has_a_rate_and_a_span(demand, given, rate, begin, end, even):
    assert demand(f"<flow {WAY} {given}/>") == ([Flow(MAIN, OUT, rate, (), begin, end, even)], ())


def test_single_vehicles_of_one_route_are_one_flow(demand):
    flows, _ = demand(
        f'<vehicle route="m" depart="7"/><trip {WAY} depart="2.5"/>'
        '<vehicle depart="begin"><route edges="main-in main-out"/></vehicle>'
        '<trip from="ramp-in" via="main-in" to="main-out" depart="1"/>'
    )
    assert flows == [Flow(MAIN, OUT, times=(0, 2.5, 7)), Flow(RAMP, OUT, via=(MAIN,), times=(1,))]


@pytest.mark.parametrize(
    "distribution",
    [
        'routes="m r" probabilities="3 1">',
        '><route refId="m" probability="0.6"/><route edges="ramp-in main-out" probability="0.2"/>',
    ],
)
def test_a_distribution_divides_the_vehicles(demand, distribution):
    flows, _ = demand(
        f'<routeDistribution id="d" {distribution}</routeDistribution>'
        '<interval begin="5" end="50"><flow route="d" vehsPerHour="400"/></interval>'
        + '<vehicle route="d" depart="0"/>'
        * 400
    )
    assert [flow.rate for flow in flows[:2]] == pytest.approx([300, 100])
    assert [replace(flow, rate=0) for flow in flows[:2]] == [
        Flow(origin, OUT, begin=5, end=50) for origin in (MAIN, RAMP)
    ]
    counts = {flow.origin: len(flow.times) for flow in flows[2:]}
    assert counts == pytest.approx({MAIN: 300, RAMP: 100}, abs=25)


def test_only_cars_come(demand):
    flows, warnings = demand(
        '<vType id="bus" vClass="bus"/><vTypeDistribution id="mix" vTypes="bus">'
        '<vType id="car" probability="3"/></vTypeDistribution>'
        '<flow type="mix" route="m" vehsPerHour="400"/><person depart="0"/>'
        '<trip type="DEFAULT_BIKETYPE" from="path" to="path" depart="0"/>'
    )
    assert [flow.rate for flow in flows] == [300]
    assert warnings[0].endswith("no cars are left out: 1 'bus', 1 'person', 1 'bicycle'")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ('<flow route="m" number="0"/>', "sends no cars"),
        ('<vehicle route="m" depart="6:00:00"/>', "first car only after 21600 s"),
        ('<vehicle route="m" depart="triggered"/>', "wait for others"),
        ('<vehicle route="m" depart="0" type="van"/>', "count as cars: 1 'van'"),
        ('<vehicle route="m" depart="0"><stop/></vehicle>', "stops and repeats"),
    ],
)
def test_what_may_surprise_is_said(demand, text, warning):
    assert warning in demand(text)[1][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<trip from="x" to="main-out" depart="0"/>', "r.xml:2: <trip>: .* has no edge 'x'"),
        ('<vehicle route="x" depart="0"/>', "route: 'x' is not defined above"),
        ('<vehicle route="m"/>', "depart is missing"),
        ('<vehicle route="m" depart="1:30"/>', "depart: expected seconds or"),
        ('<vehicle route="m" depart="-1"/>', "must not be negative"),
        ('<trip fromTaz="a" toTaz="b" depart="0"/>', "duarouter"),
        ('<flow route="m"/>', "needs one of"),
        ('<flow route="m" period="2" probability="0.1"/>', "needs one of"),
        ('<flow route="m" period="2" end="9" number="3"/>', "but not both"),
        ('<flow route="m" period="0"/>', "more than 100000 vehicles an hour"),
        ('<flow route="m" period="exp(x)"/>', "period: expected a number"),
        ('<flow route="m" probability="20"/>', "at most 1"),
        ('<flow route="m" period="2" begin="9" end="3"/>', "ends before it begins"),
        ('<routeDistribution id="d"/><flow route="d" period="2"/>', "has no member"),
        ('<include href="more.xml"/>', "other files are not opened"),
    ],
)
def test_a_mistake_in_a_route_file_is_named(demand, text, message):
    with pytest.raises(InputError, match=message):
        demand(text)


def test_the_file_lies_beside_the_settings_and_is_an_input(tmp_path):
    (tmp_path / "merge").write_bytes(gzip.compress(FILE.encode()))
    (tmp_path / "s.yaml").write_text("{map: merge, demand_file: merge}")
    settings = load_settings(tmp_path / "s.yaml")
    assert load_map(settings).demand[-1].rate == 900
    assert tmp_path / "merge" in inputs_of(settings)
    (tmp_path / "s.yaml").write_text("demand_file: auto")
    assert load_settings(tmp_path / "s.yaml").demand_file is None


def test_nodes_compare_the_file_by_its_content(tmp_path):
    prints = []
    for name, text in ("a", FILE), ("b", FILE), ("c", FILE.replace("4", "5")):
        (tmp_path / name).write_text(text)
        settings = Settings(map="merge", vehicles=1, demand_file=str(tmp_path / name))
        prints.append(build_scenario(settings).fingerprint)
    assert prints[0] == prints[1] != prints[2]


def test_a_sweep_sends_the_file_along_and_notices_a_change(tmp_path, monkeypatch):
    file, worker = tmp_path / "r.xml", tmp_path / "worker"
    file.write_text(FILE)
    (tmp_path / "s.yaml").write_text("settings: {map: merge, vehicles: 1, demand_file: r.xml}")
    (run,) = read_sweep(tmp_path / "s.yaml").runs
    bundle, before = pack(run), inputs_now(run, ())
    file.write_text(FILE.replace("4", "5"))
    assert inputs_now(run, ()) != before
    monkeypatch.chdir(tmp_path)  # both are undone afterwards
    monkeypatch.syspath_prepend(tmp_path)
    assert unpacked(bundle, worker, inputs_now, run, ()) == before
