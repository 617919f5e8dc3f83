"""The right of way of docs/method/progress.md, with the real planners."""

import math
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pytest
import shapely
import yaml
from driving import CONVOY, EASTWARDS, NORTHWARDS, OUTER_LANE, THROUGH_NORTH_ARM, Fleet, polygons
from map_files import DUMBBELL_ROUTE, dumbbell

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import FleetState, Outcome, Proposal, Schedule, Status
from pdmpc_core.road.route import Route
from pdmpc_planner.method import agents
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.step import Step
from pdmpc_planner.policy import recovery, right_of_way
from pdmpc_planner.protocol.neighbours import Neighbours

LAB = yaml.safe_load((Path(__file__).parents[2] / "config" / "lab.yaml").read_text())


def breaches(fleet):
    """At each step, by shapely: plans that end on the way of one that goes first, and cycles."""
    scenario, found = fleet.scenario, []
    schedules = {schedule.step: schedule for schedule in fleet.all(Schedule)}
    for before, after in pairwise(fleet.all(FleetState)):
        old = {
            car.plan.vehicle: Agent(
                scenario,
                car._replace(plan=scenario.of(car.plan.vehicle).automaton.advanced(car.plan)),
            )
            for car in before.vehicles
        }
        new = {car.plan.vehicle: Agent(scenario, car) for car in after.vehicles}
        places = {v: shapely.Polygon(agent.place.outline(0)) for v, agent in new.items()}
        schedule = schedules.get(after.step)
        for later, earlier in (
            zip(schedule.yielding, schedule.yielded_to, strict=True) if schedule else ()
        ):
            if new[later].plan.trims != old[later].plan.trims:
                way = polygons(old[earlier].remaining_way.outlines())
                moved = not places[later].equals_exact(
                    shapely.Polygon(old[later].place.outline(0)), 1e-6
                )
                found += [(after.step, later, earlier)] * (
                    moved and any(places[later].intersects(way))
                )
        tree, vehicles = shapely.STRtree(list(places.values())), list(places)
        waits = nx.DiGraph(
            (vehicle, vehicles[index])
            for vehicle, agent in new.items()
            for index in tree.query(lane_of(agent), predicate="intersects")
            if vehicles[index] != vehicle
        )
        # A ring is far longer than any cycle inside one junction.
        found += [(after.step, *cycle) for cycle in nx.simple_cycles(waits, length_bound=4)]
    return found


def lane_of(agent):
    """What its body covers on the rest of its way."""
    points = agent.way.stations[math.ceil(agent.end) : int(agent.until) + 1, :2]
    return shapely.linestrings(points).buffer(0.05, cap_style="flat")


@pytest.mark.parametrize(
    ("prioritizer", "levels", "loss", "long"),
    [("harmful:FarthestFirst", 1, 0, 0), ("random", 4, 0.2, 0), ("random", 2, 0.1, 6)],
)
def test_no_plan_ends_on_the_way_of_an_earlier_vehicle_and_none_wait_in_a_cycle(
    prioritizer, levels, loss, long
):
    planning = {"prioritizer": prioritizer}
    trucks = [{"id": k + 1, "length": 0.44, "max_speed": 0.5} for k in range(long)]
    settings = {"levels": levels, "message_loss": loss, "planning": planning}
    fleet = Fleet(vehicles=30 - long, fleet=trucks, **settings)
    assert min(fleet.drive(9).values()) > 0.5
    assert breaches(fleet) == [] and fleet.overlapping_plans() == []
    assert not any(car.plan.off_route for state in fleet.all(FleetState) for car in state.vehicles)


def test_some_do_if_a_new_plan_is_trusted_to_reach_its_car(monkeypatch):
    giving_way = recovery.giving_way

    def trusting(problem):
        new = problem.situation.new_plans
        ways = {
            o.remaining_way: new.get(o.vehicle, o).remaining_way for o in problem.situation.others
        }
        guidance = giving_way(problem)
        trusted = [(vehicle, ways.get(way, way)) for vehicle, way in guidance.keep_clear]
        return guidance._replace(keep_clear=trusted)

    monkeypatch.setattr(recovery, "giving_way", trusting)
    fleet = Fleet(vehicles=30)
    fleet.drive(3)
    assert breaches(fleet)


def at_the_crossing(*priorities, **planning):
    """Both are 0.8 m from where their lanes cross. Returns who passes it first, and the fleet."""
    starts = ([1.675, 1.775, 0], EASTWARDS), ([2.475, 0.975, math.pi / 2], [68, *NORTHWARDS])
    entries = [
        {"id": number, "route": route, "start": start, "priority": priority}
        for number, ((start, route), priority) in enumerate(zip(starts, priorities, strict=True), 1)
    ]
    fleet = Fleet(fleet=entries, planning=planning)
    fleet.drive(3)
    east, north = fleet.motion()
    passed = (east[:, 0] > 2.475).argmax(), (north[:, 1] > 1.775).argmax()
    assert min(passed) > 0
    return 1 + (passed[1] < passed[0]), fleet


@pytest.mark.parametrize(("priorities", "first"), [((1, 0), 1), ((0, 1), 2), ((-1, 0), 2)])
def test_of_two_that_reach_a_crossing_together_the_higher_priority_passes_first(priorities, first):
    assert at_the_crossing(*priorities)[0] == first


def test_with_equal_priorities_the_prioritizer_decides():
    names = "time-to-collision", "harmful:FarthestFirst"
    assert {at_the_crossing(0, 0, prioritizer=name)[0] for name in names} == {1, 2}


@pytest.mark.parametrize(("priority", "overruled"), [(-1, False), (1, True)])
def test_one_that_follows_is_overruled_if_it_wants_to_go_first(priority, overruled):
    entries = [{"id": k, "route": OUTER_LANE, "start": [3 - 0.4 * k, 3.895]} for k in (1, 2)]
    fleet = Fleet(fleet=[entries[0], entries[1] | {"priority": priority}])
    fleet.drive(1)
    first = next(schedule for schedule in fleet.all(Schedule) if schedule.step)
    assert (first.vehicles, first.overruled) == ((1, 2), overruled)


def through_a_passage(folder, **settings):
    (folder / "road.osm").write_text(dumbbell())
    starts = [[-90, -4, 0], [-100, -4, 0], [90, 4, math.pi], [100, 4, math.pi]]
    entries = [{"id": k, "route": DUMBBELL_ROUTE, "start": at} for k, at in enumerate(starts, 1)]
    return Fleet(map=str(folder / "road.osm"), fleet=entries, **settings)


def test_vehicles_take_turns_in_a_passage_whatever_the_prioritizer_wants(tmp_path):
    fleet = through_a_passage(tmp_path, planning={"prioritizer": "harmful:Reversing"})
    assert min(fleet.drive(45).values()) > 130
    assert fleet.motion()[..., 3].min() == 0 and not fleet.events("waiting_cycle")


def test_they_meet_in_it_if_a_way_may_end_in_a_zone(tmp_path, monkeypatch):
    monkeypatch.setattr(Route, "beyond_zone", lambda self, station: station)
    monkeypatch.setattr(recovery.Shunter, "decide", lambda *_: None)
    fleet = through_a_passage(tmp_path)
    assert max(fleet.drive(30).values()) < 110


def test_a_ring_that_is_too_full_to_move_is_told_of_at_the_start(monkeypatch):
    fleet = Fleet(fleet=[{"id": 1, "route": THROUGH_NORTH_ARM}])
    route = fleet.scenario.route(fleet.states[1].plan)
    count = int(route.length / 0.28)
    poses = [route.pose(route.length * k / count) for k in range(count)]
    entries = [{"id": k, "route": THROUGH_NORTH_ARM, "start": p} for k, p in enumerate(poses, 1)]
    monkeypatch.setattr(recovery.Shunter, "decide", lambda *_: None)  # it would search for long
    full = Fleet(fleet=entries)
    full.drive(3.4)
    [event] = full.events("waiting_cycle")
    assert "vehicles 1, 2, 3," in event.text and "no room to move" in event.text


def test_a_vehicle_that_stands_does_not_put_off_its_move_for_ever(monkeypatch):
    """It is to stand where it is, which is not on its way."""

    def rests():
        fleet = Fleet(fleet=[{"id": 1, "route": OUTER_LANE, "speed": 0}])
        plan = fleet.states[1].plan
        fleet.plant.plans.place(plan._replace(yaw=-0.2, y=3.88, trims=(0, 0, 0, 0, 0, 11, 0, 0)))
        fleet.drive(4)
        return all(map(fleet.scenario.automaton.rests, [p.plan for p in fleet.all(Proposal)[-3:]]))

    assert rests()
    monkeypatch.setattr(recovery, "puts_off", lambda *_: False)
    assert not rests()


def test_a_car_that_swerves_for_its_neighbour_ends_where_it_can_drive_on(monkeypatch):
    def gets_on():
        first = {"route": [3, 5, 9, 11, 72, 91, 93, 81, 83, 87, 89, 46, 13, 15]}
        beside = {"route": [64, 62, 75, 55, 53, 79, 81, 101, 88, 90, 95, 69]}
        first |= {"id": 1, "start": [0.265, 1.318, 1.642]}
        fleet = Fleet(fleet=[first, beside | {"id": 2, "start": [0.419, 1.081, 1.66]}])
        fleet.drive(6)
        return min(fleet.drive(3).values()) > 0

    monkeypatch.setattr(recovery.Shunter, "decide", lambda *_: None)
    assert gets_on()
    monkeypatch.setattr(recovery, "on_own_way", lambda _, guidance: guidance)
    assert not gets_on()


class HeldUp(Fleet):
    """The plans of vehicle 1 are lost for 2 s."""

    def delays(self, message, sender, receiver):
        held = type(message) is Proposal and sender == 1 and self.plant.started
        return () if held and self.plant.time < 2 else (0.0,)


def test_one_that_gives_way_leaves_the_other_room_to_swing_out(monkeypatch):
    def gets_on():
        turning = {"route": [41, 39, 20, 63, 61, 57, 55, 67, 65, 98, 37, 35, 31, 29]}
        straight = {"route": [40, 45, 97, 92, 94, 100, 83, 85, 33, 31, 48, 42]}
        turning |= {"id": 1, "start": [2.109, 1.896, 2.089]}
        straight |= {"id": 2, "start": [2.04, 2.66, -1.571]}
        return HeldUp(fleet=[turning, straight]).drive(5)[1] > 1

    monkeypatch.setattr(recovery.Shunter, "decide", lambda *_: None)
    assert gets_on()
    monkeypatch.setattr(agents, "_departure", lambda _: Polygons())
    assert not gets_on()


def test_one_that_goes_first_does_not_stop_askew_behind_one_that_waits_for_it(monkeypatch):
    def gets_on():
        turning = [41, 39, 20, 63, 61, 57, 55, 67, 65, 98, 37, 35, 31, 29]
        ahead = {"id": 1, "route": turning, "start": [2.344, 2.149, -1.009]}
        first = {"id": 2, "route": turning, "start": [2.181, 2.61, -1.458]}
        waiting = {"id": 3, "route": [3, 5, 9, 11, 72, 91, 93, 81, 83, 87, 89, 46, 13, 15]}
        waiting |= {"start": [2.114, 2.116, 0.552], "priority": -1}
        return HeldUp(fleet=[ahead, first, waiting]).drive(5)[2] > 1

    monkeypatch.setattr(recovery.Shunter, "decide", lambda *_: None)
    assert gets_on()
    monkeypatch.setattr(recovery, "hems_in", lambda *_: False)
    assert not gets_on()


def test_one_that_stops_beside_another_leaves_it_room_to_move_off(monkeypatch):
    """Only the plan that the car has shows where it will stand."""

    def gap_and_gain():
        merging = {"id": 1, "route": [5, 7, 59, 57, 74, 68, 66, 71, 19, 14, 16, 22]}
        merging["start"] = [2.839, 3.586, 0.487]
        fleet = HeldUp(fleet=[merging, {"id": 2, "start": [2.35, 3.756, 0], "speed": 0}])
        fleet.drive(0.2)
        fleet.tell("goal", vehicle=2, place=[2.83, 3.75])
        fleet.tell("speed", vehicle=2, speed=0.8)
        fleet.drive(1.8)
        bodies = [fleet.scenario.body(car.plan.pose).outline(0) for car in fleet.states.values()]
        return shapely.distance(*polygons(bodies)), fleet.drive(3)[1]

    monkeypatch.setattr(recovery.Shunter, "decide", lambda *_: None)
    monkeypatch.setattr(agents, "_departure", lambda _: Polygons())
    gap, gain = gap_and_gain()
    assert gap > 0.04 and gain > 1
    monkeypatch.setattr(agents, "_berth", lambda _: Polygons())
    assert gap_and_gain()[1] == 0


def test_a_car_that_needs_two_plans_to_steer_back_onto_its_way_does_not_shunt(monkeypatch):
    def shunts():
        route = [64, 62, 75, 55, 53, 79, 81, 101, 88, 90, 95, 69]
        entry = {"id": 1, "route": route, "start": [3.9862, 0.5859, -1.7261]}
        fleet = Fleet(**LAB | {"plant": "ideal", "fleet": [entry]})
        assert fleet.drive(8)[1] > 1
        return any(state.vehicles[0].plan.off_route for state in fleet.all(FleetState))

    assert not shunts()
    monkeypatch.setattr(recovery, "_across", lambda guidance, _: guidance)
    assert shunts()


def test_a_way_leads_out_of_the_crossing_though_the_goal_lies_in_it():
    fleet = Fleet(fleet=[{"id": 1, "start": [1.2, 1.775, 0], "goal": [2.2, 1.775]}])
    fleet.drive(0.4)
    agent = Agent(fleet.scenario, fleet.states[1])
    assert agent.way.stations[int(agent.until), 0] > 2.7


def test_it_gives_way_to_one_ahead_that_it_heard_only_after_it_had_reported():
    fleet = Fleet(fleet=CONVOY[:2])
    fleet.drive(0.4)
    follower = fleet.nodes[2]
    current, unaware = follower.round, follower.round.clearance._replace(give_way=())
    assert not follower.decider._known(current, unaware, {})[0].give_way
    current.report = current.report._replace(encounters=())
    assert follower.decider._known(current, unaware, {})[0].give_way == {1}


def test_a_car_that_is_halted_in_the_crossing_keeps_its_way(monkeypatch):
    def is_in_the_order():
        first = {"id": 1, "route": EASTWARDS, "start": [1.9, 1.775, 0], "priority": 1}
        other = {"id": 2, "route": [68, *NORTHWARDS], "start": [2.475, 0.9, math.pi / 2]}
        fleet = Fleet(**LAB | {"fleet": [first, other]})
        fleet.drive(0.4)
        x, y, yaw = fleet.plant._cars.testbed.pose(1)
        fleet.plant._cars.testbed.place(1, (x - 0.1, y, yaw))
        fleet.drive(1.6)
        adrift = {s.step for s in fleet.all(FleetState) if s.vehicles[0].status == Status.ADRIFT}
        assert len(adrift) > 2
        return all(s.yielding for s in fleet.all(Schedule) if s.step in adrift)

    assert is_in_the_order()
    monkeypatch.setattr(Neighbours, "halted", lambda *_: [])
    assert not is_in_the_order()


def test_near_a_shunt_one_that_has_to_wait_does_so_outside_the_crossing(monkeypatch):
    plan = Step.plan

    def hesitate(self, situation, *rest):
        """Vehicle 1 stands in the crossing, and 2 sets off once 3 has begun to shunt."""
        own = situation.own
        stands = own.vehicle == 1 or (own.vehicle == 2 and own.plan.step < 3)
        return Decision(own.unannounced, Outcome.KEPT) if stands else plan(self, situation, *rest)

    def follower():
        held = {"id": 1, "route": EASTWARDS, "start": [2.2, 1.775, 0]}
        behind = {"id": 2, "route": EASTWARDS, "start": [1.4, 1.775, 0]}
        fleet = Fleet(fleet=[held, behind, {"id": 3, "start": [2.025, 2.9, -math.pi / 2]}])
        fleet.put_down({3: (2.1, 2.9, 0)})
        assert fleet.drive(1.8)[2] > 0.2 and fleet.states[3].plan.off_route
        return Agent(fleet.scenario, fleet.states[2])

    monkeypatch.setattr(Step, "plan", hesitate)
    assert not follower().in_zone
    monkeypatch.setattr(right_of_way, "is_crowded", lambda _: False)
    assert follower().in_zone


def test_one_that_speaks_with_a_plan_is_not_also_met_as_halted():
    """With a plant for each car, a sighting can be a step old."""
    fleet = Fleet(fleet=CONVOY[:2])
    fleet.drive(0.4)
    follower = fleet.nodes[2]
    now = follower.round.observation
    old = now._replace(sightings=tuple(s._replace(status=Status.ADRIFT) for s in now.sightings))
    assert follower.neighbours.halted(old) == []
    assert len(follower.neighbours.halted(old._replace(round=now.round + 1))) == 1
