"""What a planner planned from, told to users as a tick and an assignment."""

from pdmpc_core.messages import Assignment, Observation, Tick
from pdmpc_planner.neighbours import Neighbours
from pdmpc_planner.round import Round


def tick(observation: Observation, neighbours: Neighbours) -> Tick:
    return Tick(
        run=observation.run,
        round=observation.round,
        step=observation.step,
        vehicle=observation.vehicle,
        instance=observation.instance,
        coordinator=observation.coordinator,
        window=observation.window,
        expected=observation.expected,
        time=observation.time,
        x=observation.x,
        y=observation.y,
        yaw=observation.yaw,
        own=observation.own,
        neighbours=tuple(agent.state for agent in neighbours.likely(observation)),
        obstacles=observation.obstacles,
    )


def assignment(current: Round, neighbours: Neighbours) -> Assignment:
    """Of a round in which it has decided."""
    clearance, trials = current.clearance, {}
    assert clearance is not None
    if explored := current.exploration:
        clearance = explored.clearances[explored.chosen]
        trials = neighbours.trials(clearance, explored.chosen)
    sightings, new_plans = (
        current.observation.sightings,
        neighbours.new_plans(clearance.round, trials),
    )
    plans, settled = [], [s.vehicle for s in sightings if s.vehicle in clearance.idle]
    for vehicle in clearance.predecessors:
        if new := new_plans.get(vehicle):
            if new is neighbours.heard[vehicle].agent:
                settled.append(vehicle)
            else:
                plans.append(new.plan)
    return Assignment(
        run=clearance.run,
        round=clearance.round,
        vehicle=clearance.vehicle,
        coordinator=clearance.coordinator,
        level=clearance.level,
        seconds=current.search_seconds,
        predecessors=tuple(plans),
        settled=tuple(settled),
        below=clearance.below,
        give_way=clearance.give_way,
        back_up=clearance.shunt,
    )
