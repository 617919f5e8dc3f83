"""Reachable sets: for each trim and step, a convex polygon around every plan's occupancy."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import enclosing, hull, moved, outline_of
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.envelopes import Envelopes

_CORNERS = np.arange(16) * np.pi / 8
_ROUND = np.column_stack([np.cos(_CORNERS), np.sin(_CORNERS)]) / np.cos(np.pi / 16)  # holds a disc


class ReachableSets:
    """Computed in the vehicle's frame, once, by recursion over the first maneuver."""

    def __init__(self, automaton: Automaton) -> None:
        self._automaton = automaton
        self._thinning = automaton.profile.width / 400  # m lost in each level of the recursion
        self._longest_stop = max(automaton.steps_to_rest)
        self._points: dict[tuple[int, int, int, bool], Array] = {}
        self._polygons: dict[tuple[int, bool], Polygons] = {}
        self.like = list(range(len(automaton.trims)))  # the trim whose sets each one shares
        if automaton.profile.kind == "road":
            first: dict[float, int] = {}
            for trim in sorted(self.like, key=automaton.steps_to_rest.__getitem__):
                self.like[trim] = first.setdefault(automaton.trims[trim].speed, trim)

    def hulls(self, trim: int, reverse: bool = False) -> list[Array]:
        return self.polygons(trim, reverse).outlines()

    def polygons(self, trim: int, reverse: bool) -> Polygons:
        key = self.like[trim], reverse
        if key not in self._polygons:
            horizon = self._automaton.profile.horizon
            if self._envelopes:
                outlines = self._envelopes.outlines(self._automaton.trims[trim].speed, reverse)
            else:
                outlines = [self._outline(trim, step, reverse) for step in range(horizon)]
            self._polygons[key] = Polygons(outlines, range(horizon))
        return self._polygons[key]

    @cached_property
    def _envelopes(self) -> Envelopes | None:
        return Envelopes(self._automaton) if self._automaton.profile.kind == "road" else None

    def _outline(self, trim: int, step: int, reverse: bool) -> Array:
        profile = self._automaton.profile
        spare = min(profile.horizon - 1 - step, self._longest_stop)
        points = self._reached(trim, step, spare, reverse)
        tolerance = profile.width / 50 * (1 + step / 2)
        return enclosing(hull(points), tolerance, (step + 1) * self._thinning)

    def can_start(self, trim: int, reverse: bool) -> bool:
        """Whether there is any plan from this trim in this gear."""
        automaton = self._automaton
        return (
            automaton.trims[trim].speed * (-1 if reverse else 1) >= 0
            and automaton.steps_to_rest[trim] <= automaton.profile.horizon
        )

    @cached_property
    def disc(self) -> tuple[float, float]:
        """How far ahead of the vehicle a disc around all sets has its centre, and its radius."""
        points = np.vstack(
            [
                outline
                for trim in set(self.like)
                for reverse in (False, True)
                if self.can_start(trim, reverse)
                for outline in self.hulls(trim, reverse)
            ]
        )
        ahead = float(points[:, 0].min() + points[:, 0].max()) / 2
        return ahead, float(np.hypot(points[:, 0] - ahead, points[:, 1]).max())

    @cached_property
    def drift(self) -> float:
        """How far the centre of that disc can move in one step."""
        ahead, _ = self.disc
        x, y, turn = np.array(self._automaton.ends).T
        return float(np.hypot(x + ahead * (np.cos(turn) - 1), y + ahead * np.sin(turn)).max())

    def around(self, x: float, y: float, driven: Sequence[int]) -> Polygons:
        """At each step, all that a vehicle can occupy after so many maneuvers from a point.

        It may have been anchored on the way, up to its margin from where it stood.
        """
        automaton = self._automaton
        stride = automaton.top_speed * automaton.profile.step_time
        radii = [self._extent + automaton.profile.margin + stride * max(n, 0) for n in driven]
        return Polygons([radius * _ROUND + (x, y) for radius in radii], range(len(radii)))

    @cached_property
    def _extent(self) -> float:
        """Of any maneuver's occupancy, from its start."""
        occupancies = self._automaton.occupancy_polygons
        if self._envelopes:  # too many to go through their vertices
            return float(np.hypot(*np.abs(occupancies.extents()).reshape(-1, 2).max(axis=0)))
        return float(np.linalg.norm(np.vstack(occupancies.outlines()), axis=1).max())

    def _reached(self, trim: int, step: int, spare: int, reverse: bool) -> Array:
        """The hull of the occupancies at `step` that leave `spare` steps for coming to rest."""
        key = trim, step, spare, reverse
        if key not in self._points:
            automaton = self._automaton
            parts = []
            for following in automaton.in_gear(trim, reverse, spins=True):
                if automaton.steps_to_rest[following] > step + spare:
                    continue
                maneuver = automaton.maneuver[trim, following]
                if step == 0:
                    parts.append(automaton.occupancy_polygons.outline(maneuver))
                else:
                    later = self._reached(following, step - 1, spare, reverse)
                    parts.append(moved(later, automaton.paths[maneuver, -1]))
            thinned = shapely.simplify(
                hull(np.vstack(parts)), self._thinning, preserve_topology=False
            )
            self._points[key] = outline_of(thinned)
        return self._points[key]
