import numpy as np
import shapely

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import box, hull, outline_of
from pdmpc_planner.safety.contact import touch, touching


def blobs(seed, size=0.8):
    draw = np.random.default_rng(seed)
    for _ in range(600):
        centre, spread = draw.uniform(-1, 1, 2), draw.uniform(0.02, size)
        yield outline_of(hull(draw.normal(centre, spread, (draw.integers(3, 30), 2))))


def squares(*xs):
    return Polygons([box((x, 0, 0), 1, 1) for x in xs], range(len(xs)))


def test_touching_agrees_with_shapely():
    verdicts = []
    for a, b in zip(blobs(1), blobs(2), strict=True):
        plan = Polygons([a], [0])
        verdicts.append(touch(plan, Polygons([b])))
        assert verdicts[-1] == shapely.Polygon(a).intersects(shapely.Polygon(b))
        wall = shapely.LineString(b[:2])
        assert touch(plan, Polygons([b[:2]])) == shapely.Polygon(a).intersects(wall)
    assert 100 < sum(verdicts) < 500


def test_ground_that_is_already_held_does_not_count():
    spared = 0
    for a, b, c in zip(blobs(3), blobs(4), blobs(5, size=3), strict=True):
        shared = shapely.Polygon(a) & shapely.Polygon(b)
        expected = not shared.is_empty and not shapely.Polygon(c).covers(shared)
        plan = Polygons([a], [0])
        assert touch(plan, Polygons([b]), Polygons([c], [0])) == expected
        assert not touch(plan, Polygons([b]), plan)
        spared += not (shared.is_empty or expected)
    assert spared > 50


def test_only_polygons_of_one_step_meet():
    assert not touch(squares(0, 2), squares(2, 4))
    assert touch(squares(0, 2), squares(4, 2.5))
    assert touch(squares(0, 2), squares(4, 3))  # edge on edge
    assert touching([squares(0, 2), squares(2, 4), squares(9, 4.5)]) == [(1, 2)]


def test_slices_touch_and_are_held_only_at_the_same_time():
    def moving(begin):
        polygons = Polygons([box((begin + 1, 0, 0), 3, 1)], [0])
        polygons.cut(Polygons([box((begin + 0.2 + 0.4 * k, 0, 0), 1.4, 1) for k in range(5)]))
        return polygons

    assert not touch(moving(0), moving(1.5)) and touch(moving(0), moving(1.3))
    threat = Polygons([box((1, 0, 0), 0.5, 1)])
    assert not touch(moving(0), threat, moving(0))
    assert touch(moving(0), threat, moving(-0.5))  # it holds that ground, but only later


def test_shapes_that_follow_each_other_on_a_slanting_line_do_not_touch():
    draw = np.random.default_rng(1)
    for _ in range(3000):
        yaw, start = draw.uniform(0.3, 1.2), draw.uniform(-100, 100, 2)
        first, second = (
            box((*(start + gap * np.array([np.cos(yaw), np.sin(yaw)])), yaw), 4.5, 1.8)
            for gap in (0, 4.6)
        )
        assert not touch(Polygons([first], [0]), Polygons([second]))
