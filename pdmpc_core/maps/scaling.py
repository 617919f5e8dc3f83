"""A road at another scale, for vehicles of another size."""

from dataclasses import replace

from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.problems import Benchmark, GoalState, PlanningProblem, Shape


def scaled(road: Road, factor: float) -> Road:
    """About the origin. Times and angles stay as they are."""
    if factor == 1:
        return road
    return replace(
        road,
        lanelets={
            number: replace(
                lanelet,
                left=factor * lanelet.left,
                right=factor * lanelet.right,
                speed_limit=lanelet.speed_limit and factor * lanelet.speed_limit,
                heights=None if lanelet.heights is None else factor * lanelet.heights,
                own_centre=None if lanelet.own_centre is None else factor * lanelet.own_centre,
            )
            for number, lanelet in road.lanelets.items()
        },
        stop_lines=tuple(replace(line, ends=factor * line.ends) for line in road.stop_lines),
        places={name: (factor * x, factor * y) for name, (x, y) in road.places.items()},
        headroom=factor * road.headroom,
        obstacles=tuple(factor * outline for outline in road.obstacles),
        traffic=tuple(
            replace(
                vehicle,
                length=factor * vehicle.length,
                width=factor * vehicle.width,
                states=vehicle.states * (1, factor, factor, 1, factor),
            )
            for vehicle in road.traffic
        ),
        problems=tuple(_problem(problem, factor) for problem in road.problems),
        occupancies=tuple(
            replace(occupancy, outlines=tuple(factor * outline for outline in occupancy.outlines))
            for occupancy in road.occupancies
        ),
        benchmark=road.benchmark and _benchmark(road.benchmark, factor),
    )


def _problem(problem: PlanningProblem, factor: float) -> PlanningProblem:
    (x, y, yaw), goal = problem.start, problem.goal_point
    return replace(
        problem,
        start=(factor * x, factor * y, yaw),
        goal_point=goal and (factor * goal[0], factor * goal[1]),
        goals=tuple(_goal(state, factor) for state in problem.goals),
        speed=factor * problem.speed,
    )


def _goal(goal: GoalState, factor: float) -> GoalState:
    return replace(
        goal,
        areas=tuple(factor * area for area in goal.areas),
        speeds=goal.speeds and (factor * goal.speeds[0], factor * goal.speeds[1]),
        shapes=_shapes(goal.shapes, factor),
    )


def _benchmark(benchmark: Benchmark, factor: float) -> Benchmark:
    footprints = tuple(
        replace(
            footprint,
            shapes=_shapes(footprint.shapes, factor),
            places=footprint.places * (1, 1, factor, factor, 1),
        )
        for footprint in benchmark.footprints
    )
    return replace(benchmark, footprints=footprints)


def _shapes(shapes: tuple[Shape, ...], factor: float) -> tuple[Shape, ...]:
    return tuple(Shape(factor * shape.points, factor * shape.radius) for shape in shapes)
