import http.client
import json
import re
import shutil
import socket
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from driving import CONVOY, Fleet
from fleets import wait_for
from recordings import state

import pdmpc
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.recording.reader import Bag
from pdmpc.report.server import LiveView
from pdmpc_core.maps import load_map
from pdmpc_core.messages import Event, Obstacle, Phase
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import Settings

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
expect.set_options(timeout=30_000)
CARS = {1: (1, 1, 0, 0), 2: (2, 1, 0, 0)}


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def tab(browser):
    """For all tests, since each new one starts a process."""
    return browser.new_page()


@contextmanager
def without_errors(page):
    errors = []
    listeners = {
        "pageerror": lambda error: errors.append(error),
        "console": lambda message: message.type == "error" and errors.append(message.text),
    }
    for name, listener in listeners.items():
        page.on(name, listener)
    yield page
    page.goto("about:blank")
    for name, listener in listeners.items():
        page.remove_listener(name, listener)
    assert errors == []


@pytest.fixture
def view(small):
    with closing(LiveView(Bag(small).setup, 0, "token")) as view:
        yield view


@pytest.fixture
def page(tab):
    """A test names it after `view`, so that the page has left before its server does."""
    with without_errors(tab):
        yield tab


@pytest.fixture
def page_with_clock(browser):
    with browser.new_page() as page, without_errors(page):
        page.clock.install()
        yield page


@pytest.fixture
def show(page, command, tmp_path):
    def show(bag):
        file, requests = tmp_path / "report.html", []
        assert command("report", bag, "-o", file)[0] == 0
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())
        expect(page.locator("#clock")).to_have_text("0.00 s")
        assert requests == [file.as_uri()]

    return show


def picture(page, name="map"):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate(f"document.getElementById('{name}').toDataURL()")


def test_the_replay_plays_seeks_and_stops_at_the_end(page, show, bag):
    show(bag)
    start = picture(page)
    page.fill("#time", "3.5")
    assert picture(page) != start
    page.click("#play")
    expect(page.locator("#clock")).to_have_text("4.00 s")
    expect(page.locator("#play")).to_have_text("Play")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#clock")).to_have_text("3.80 s")
    for switch in ("#show-plans", "#show-sequential", "#zoom-in"):
        before = picture(page)
        page.click(switch)
        assert picture(page) != before
    expect(page.locator("#notice")).to_be_hidden()


def test_each_vehicle_is_drawn_with_its_own_body(page, command, tmp_path):
    def drawn(length):
        fleet = [CONVOY[0] | {"speed": 0, "length": length}, CONVOY[2] | {"speed": 0}]
        bag, file = tmp_path / f"bag{length}", tmp_path / f"{length}.html"
        pdmpc.simulate(fleet=fleet, duration=0.2, record=bag)
        assert command("report", bag, "-o", file)[0] == 0
        page.goto(file.as_uri())
        expect(page.locator("#clock")).to_have_text("0.00 s")
        return picture(page)

    assert drawn(0.22) == drawn(None) != drawn(0.44)


def test_the_charts_show_the_figures_of_the_moment_and_seek(page, show, bag):
    show(bag)
    recording = pdmpc.load_bag(bag)
    step, costs = recording.steps[10], recording.costs[recording.costs["step"] == 10]
    page.fill("#time", "2")
    expect(page.locator("#clock")).to_have_text("2.00 s")
    _, levels, ms, distance, cost = map(float, page.locator("#charts output").all_inner_texts())
    assert cost == pytest.approx(costs["cost"].sum(), abs=6e-3) and cost > 0
    assert (levels, ms) == pytest.approx((step["levels"], step["step_ms"]), abs=0.06)
    assert distance == pytest.approx(step["min_distance"], abs=6e-4)
    page.click("#speed-chart", position={"x": 10, "y": 50})
    expect(page.locator("#clock")).to_have_text("0.00 s")


def test_the_figures_tell_how_often_the_prioritizer_was_overruled_if_that_is_known(page, show, bag):
    show(bag)
    share, figure = pdmpc.load_bag(bag).summary.overruled, "#figures dt:text('Overruled') + dd"
    shown = page.locator(figure).inner_text().removesuffix(" %")
    assert float(shown) == pytest.approx(100 * share, abs=0.06)
    show(Path(__file__).parents[1] / "recording" / "released" / "0.1.0-lab")
    expect(page.locator("#figures")).to_contain_text("Most levels")
    expect(page.locator(figure)).to_have_count(0)


def test_a_click_on_a_vehicle_shows_whom_it_gave_way_to(page, show, bag):
    show(bag)
    recording = pdmpc.load_bag(bag)
    edges = recording.couplings[
        (recording.couplings["step"] == 10) & recording.couplings["sequential"]
    ]
    vehicle = edges["below"][0]
    (car,) = recording.motion[
        (recording.motion["time"] == 2) & (recording.motion["vehicle"] == vehicle)
    ]
    page.fill("#time", "2")
    plain, box = picture(page), page.locator("#map").bounding_box()
    x0, y0, x1, y1 = Bag(bag).setup.road.bounds
    scale = min(box["width"] / (x1 - x0 + 0.44), box["height"] / (y1 - y0 + 0.44))
    x = box["width"] / 2 + scale * (car["x"] - (x0 + x1) / 2)
    y = box["height"] / 2 - scale * (car["y"] - (y0 + y1) / 2)
    page.click("#map", position={"x": x, "y": y})
    expect(page.locator("#vehicle")).to_have_value(str(vehicle))
    chips = page.locator("dt:text('Avoids the plan of') + dd .chip")
    expect(chips).to_have_text([str(above) for above in edges["above"][edges["below"] == vehicle]])
    assert picture(page) != plain


def test_events_jump_to_their_moment_and_text_stays_text(page, show, tmp_path):
    markup, bag = "<img src=x onerror=alert(1)>$title", tmp_path / "<b>bag"
    settings = Settings(map="circle", vehicles=2)
    road = replace(load_map(settings), name="</script>" + markup)
    observer = Observer(build_scenario(settings, road), Outputs(record=bag))
    traffic = (Obstacle(-5, 3, 3, 0, 0, 0.2, 0.1),)
    for step in range(9):
        events = (Event(markup, 2, markup),) * (step == 6)
        observer.receive(state(step, CARS, events=events, obstacles=traffic))
    observer.close()
    show(bag)
    page.locator("#events button", has_text=markup).click()
    expect(page.locator("#clock")).to_have_text("1.20 s")
    expect(page.locator("#vehicle")).to_have_value("2")
    expect(page.locator("#subtitle")).to_contain_text(road.name)
    expect(page.locator("h1")).to_contain_text(bag.name)
    expect(page.locator("#notice")).to_contain_text("partial")
    assert page.locator("img, b").count() == 0


def test_the_live_page_follows_the_run_to_its_end(view, page):
    page.goto(view.address)
    expect(page.locator("#notice")).to_contain_text("Waiting")
    for step in range(5):
        view.add(state(step, CARS))
    expect(page.locator("#clock")).to_have_text("0.60 s")
    view.add(state(5, CARS, phase=Phase.FINISHED))
    expect(page.locator("#notice")).to_have_text("The run is over.")
    expect(page.locator("#clock")).to_have_text("1.00 s")


def test_the_live_page_says_how_old_its_picture_is(view, page_with_clock):
    page = page_with_clock
    age = page.locator("#age")

    def drive(steps, wall_seconds):
        """Each state is newer than the clock could have made it, so it is of this moment."""
        for step in steps:
            view.add(state(step, CARS, wall_seconds=wall_seconds + 0.2 * step))

    drive(range(5), 0)
    page.goto(view.address)
    expect(page.locator("#clock")).to_have_text("0.60 s")
    page.get_by_role("button", name="Freeze picture").click()
    drive(range(5, 50), 1000)
    expect(age).to_contain_text(re.compile(r"picture 10\d\d\.\d s old"))
    expect(page.locator("#clock")).to_have_text("0.60 s")
    page.get_by_role("button", name="Back to live").click()
    expect(page.locator("#clock")).to_have_text(re.compile(r"^9\."))
    expect(age).to_contain_text(re.compile(r"picture \d\d?\.\d s old"))

    held = []
    page.route("**/frames/*", lambda route: held.append(route))  # as by a suspended server
    wait_for(lambda: picture(page) and held, "the next request")
    page.clock.fast_forward(500_000)
    expect(age).to_contain_text(re.compile(r"No news from the run · picture 5\d\d\.\d s old"))


def test_the_live_view_answers_only_under_this_computers_name(view):
    address = urlsplit(view.address)

    def status(path, host):
        connection = http.client.HTTPConnection(address.netloc, timeout=30)
        connection.request("GET", path, headers={"Host": host})
        with connection.getresponse() as response:
            return response.status

    assert address.hostname == "127.0.0.1"
    assert status("/scene", f"localhost:{address.port}") == 200
    assert status("/scene", "elsewhere.invalid") == 403
    assert status("/page.py", address.netloc) == 404


def test_the_live_view_takes_commands_only_from_its_own_page(view):
    host = urlsplit(view.address).netloc
    own = {"Host": host, "Origin": f"http://{host}", "X-Token": "token"}

    def status(body='{"do": "cancel", "vehicle": 1}', **changed):
        connection = http.client.HTTPConnection(host, timeout=30)
        headers = {name: value for name, value in (own | changed).items() if value}
        connection.request("POST", "/command", body, headers)
        with connection.getresponse() as response:
            return response.status

    renamed = {"Host": "elsewhere.invalid", "Origin": "http://elsewhere.invalid"}
    for changed in {"Origin": "http://127.0.0.1:1"}, {"Origin": ""}, {"X-Token": ""}, renamed:
        assert status(**changed) == 403
    assert [status(body) for body in ("[1]", "{", '{"do": "fly"}')] == [400] * 3
    assert view.commands() == [] and status() == 202
    assert [command[:2] for command in view.commands()] == [("cancel", 1)]


def test_a_click_in_the_live_view_sends_a_vehicle_to_a_goal(page, start, tmp_path):
    waiting = {"fleet": CONVOY[:1], "duration": 0, "commands": [{"do": "cancel", "vehicle": 1}]}
    (tmp_path / "ring.yaml").write_text(json.dumps(waiting))
    fleet = start("--config=ring.yaml", "--view", "--json", "--record=run")
    page.goto(wait_for(lambda: re.search(r"live view: (\S+)", fleet.stderr), "the address")[1])
    page.select_option("#vehicle", "1")

    def send_to(x, y):
        page.click("#send")
        box = page.locator("#map").bounding_box()
        scale = min(box["width"] / (2.22 + 0.22), box["height"] / (1.97 + 0.22)) / 2
        across, down = box["width"] / 2 + scale * (x - 2.25), box["height"] / 2 - scale * (y - 2)
        page.click("#map", position={"x": across, "y": down})

    expect(page.locator("#figures")).to_contain_text("Collisions")
    send_to(1.2, 3.0)
    expect(page.locator("#notice")).to_contain_text("is off the road")
    send_to(3.4, 3.87)
    expect(page.locator("#events")).to_contain_text(
        "vehicle 1 has reached its goal", timeout=90_000
    )
    page.goto("about:blank")
    fleet.ctrl_c()
    assert fleet.real_time_summary(130)["goals_reached"] == 1
    end = pdmpc.load_bag(tmp_path / "run").motion[-1]
    assert (end["x"], end["y"]) == pytest.approx((3.4, 3.87), abs=0.17)


def test_a_report_shows_goals_closed_lanelets_and_vehicles_that_join(page, show, tmp_path):
    pictures = []
    for number, fields in enumerate(
        [{"do": "open"}, {"do": "close"}, {"do": "goal", "vehicle": 1}]
    ):
        fleet = Fleet(vehicles=1)
        fleet.run(until=0)
        fleet.tell(lanelets=[60], **fields)
        fleet.tell("join", vehicle=9)
        fleet.drive(2)
        observer = Observer(fleet.scenario, Outputs(record=tmp_path / str(number)))
        for message in fleet.messages:
            observer.receive(message)
        observer.close()
        show(tmp_path / str(number))
        pictures.append(picture(page))
    assert len(set(pictures)) == 3
    expect(page.locator("#events")).to_contain_text("vehicle 9 has joined")
    expect(page.locator("#vehicle option")).to_have_text(["none", "1", "9"])


def test_a_port_in_use_is_named(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, _, err = command("simulate", "--map=circle", "--vehicles=1", "--view", port)
    assert status == 2
    assert str(port) in err
