import pickle
from itertools import pairwise

import numpy as np
import pytest
import shapely

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import box, enclosing, hull, moved, outline_of, rectangle


def blobs(seed, count):
    draw = np.random.default_rng(seed)
    for _ in range(count):
        points = draw.normal(
            draw.uniform(-1, 1, 2), draw.uniform(0.02, 0.8), (draw.integers(3, 30), 2)
        )
        yield outline_of(hull(points))


def test_overlap_agrees_with_shapely():
    verdicts = []
    for a, b in zip(blobs(1, 500), blobs(2, 500), strict=True):
        verdicts.append(Polygons([a]).overlaps(Polygons([b])))
        assert verdicts[-1] == shapely.intersects(shapely.Polygon(a), shapely.Polygon(b))
        wall = Polygons([b[:2]])
        assert Polygons([a]).overlaps(wall) == shapely.Polygon(a).intersects(
            shapely.LineString(b[:2])
        )
    assert 100 < sum(verdicts) < 400


def test_containment_and_exact_alignment_are_overlaps():
    car = rectangle(0.24, 0.12)
    assert Polygons([car]).overlaps(Polygons([rectangle(1, 1)]))
    assert Polygons([rectangle(1, 1)]).overlaps(Polygons([car]))
    assert Polygons([car]).overlaps(Polygons([car + np.array([0.1, 0])]))


def test_only_polygons_of_one_step_meet():
    car = rectangle(1, 1)
    assert not Polygons([car], [1]).overlaps(Polygons([car], [2]))
    assert Polygons([car], [2]).overlaps(Polygons([car], [2]))
    assert Polygons([car], [2]).overlaps(Polygons([car]))


def test_clipping_agrees_with_shapely():
    pose = 0.2, -0.1, 0.7
    for a, b in zip(blobs(3, 300), blobs(4, 300), strict=True):
        pieces = Polygons([a]).clipped(pose, Polygons([b]), Polygons()).outlines()
        expected = shapely.Polygon(moved(a, np.array(pose))) & shapely.Polygon(b)
        found = shapely.union_all([shapely.Polygon(piece) for piece in pieces])
        assert found.symmetric_difference(expected).area < 1e-12 if pieces else expected.is_empty


def test_hulls_agree_with_shapely():
    clouds, polygons = np.random.default_rng(7).normal(size=(200, 24, 2)), Polygons()
    clouds[100:] = clouds[100:].round()  # with points that repeat or lie in line
    polygons.add_hulls(clouds)
    for cloud, outline in zip(clouds, polygons.outlines(), strict=True):
        found = shapely.Polygon(outline)
        assert found.equals(shapely.multipoints(cloud).convex_hull) and found.exterior.is_ccw


def test_hits_agree_with_shapely():
    car, others = rectangle(0.4, 0.2), list(blobs(5, 3))
    poses = np.random.default_rng(6).uniform(-3, 3, (500, 3))
    union = shapely.union_all([shapely.Polygon(other) for other in others])
    expected = shapely.intersects(shapely.polygons(moved(car, poses)), union)
    assert (Polygons([car]).hits(poses, Polygons(others)) == expected).all()


@pytest.mark.parametrize("growth", [0.0, 0.1])
def test_an_enclosing_outline_loses_nothing(growth):
    for blob in blobs(7, 100):
        shape = shapely.Polygon(blob)
        assert shapely.Polygon(enclosing(shape, 0.05, growth)).covers(shape.buffer(growth))


def test_polygons_survive_pickling():
    polygons = pickle.loads(pickle.dumps(Polygons([rectangle(1, 2), rectangle(3, 4)], [0, 1])))
    assert np.array_equal(polygons.outlines(1), [rectangle(3, 4)])


def moving(begin, end):
    """A unit square that moves along x within step 0."""
    at = np.linspace(begin, end, 6)

    def between(a, b):
        return rectangle(1 + abs(b - a), 1) + np.array([(a + b) / 2, 0])

    polygons = Polygons([between(begin, end)], [0])
    polygons.cut(Polygons([between(a, b) for a, b in pairwise(at)]))
    return polygons


def test_polygons_with_slices_overlap_only_at_the_same_time():
    follower, leader = moving(0, 2), moving(1.5, 3.5)
    assert not follower.overlaps(leader) and follower.overlaps(moving(1.3, 3.3))
    assert follower.overlaps(moving(3.5, 1.5)) and follower.overlaps(Polygons(leader.outlines()))
    moved_on = leader.arranged([0, 0], [(9, 9, 0), (0, 0, 0)]).later(1, 2)
    for copy in pickle.loads(pickle.dumps(leader)), leader.joined(Polygons()), moved_on:
        assert not follower.overlaps(copy) and moving(0.3, 2.3).overlaps(copy)


def test_the_last_polygon_holds_whole_after_its_step():
    assert moving(0, 2).overlaps(moving(1.5, 3.5).later(1, 1))


def test_a_span_along_an_axis_loses_no_corner():
    draw = np.random.default_rng(1)
    for yaw in np.arange(300) * np.pi / 2:
        place, ahead = draw.uniform(-50, 50, 2), np.array([np.cos(yaw), np.sin(yaw)])
        a, b = (box((*(place + d * ahead), yaw), 4.8, 2.1) for d in (0, draw.uniform(0, 9)))
        span = Polygons([a], [0]).spanned(Polygons([b], [0]), [0]).outline(0)
        assert shapely.Polygon(span).buffer(1e-6).contains(hull(np.vstack([a, b])))


def test_a_span_agrees_with_shapely():
    own, other = (Polygons(list(blobs(seed, 4)), range(4)) for seed in (8, 9))
    firsts = [0, 1, 0, 2]
    for step, outline in enumerate(own.spanned(other, firsts).outlines()):
        points = np.vstack([own.outline(step), *other.outlines()[firsts[step] : step + 1]])
        assert shapely.Polygon(outline).equals(hull(points))
    slices = moving(0, 1).spanned(moving(0, 3), [0]).sliced(0)
    assert [(part[:, 0].min(), part[:, 0].max()) for part in slices][-1] == pytest.approx(
        (0.3, 3.5)
    )
