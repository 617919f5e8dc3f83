"""What a planner planned from, told to users as a tick and an assignment."""

from pdmpc_core.messages import Assignment, Clearance, Observation, Tick
from pdmpc_planner.neighbours import Neighbours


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


def assignment(
    observation: Observation, clearance: Clearance, seconds: float, neighbours: Neighbours
) -> Assignment:
    plans, settled = [], [s.vehicle for s in observation.sightings if s.vehicle in clearance.idle]
    for vehicle in clearance.predecessors:
        heard = neighbours.in_round(vehicle, clearance.round)
        if heard and heard.new:
            if heard.new is heard.agent:
                settled.append(vehicle)
            else:
                plans.append(heard.new.plan)
    return Assignment(
        run=clearance.run,
        round=clearance.round,
        vehicle=clearance.vehicle,
        coordinator=clearance.coordinator,
        level=clearance.level,
        seconds=seconds,
        predecessors=tuple(plans),
        settled=tuple(settled),
        below=clearance.below,
        give_way=clearance.give_way,
        back_up=clearance.shunt,
    )
