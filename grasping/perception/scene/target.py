"""Follows the target through depth frames as it stands or slides on the table."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from grasping.geometry.poses import Array, in_metres, length, shifted
from grasping.geometry.shape import SPACING, Shape
from grasping.geometry.support import Support
from grasping.perception.hand.self_filter import OwnBody
from grasping.perception.scene.base import Thing
from grasping.perception.scene.cloud import voxels
from grasping.perception.scene.depth import standing_on
from grasping.perception.scene.furniture import is_furniture
from grasping.perception.view import View

SEARCH_M = 0.10  # the longest jump that is followed
_ON_SURFACE_M = 0.006
_BOUNDS = np.geomspace(0.02, _ON_SURFACE_M, 10).tolist()
_RELAXED = np.array([1.6, 1.6, 0.0])  # plain steps are half as long as needed
_SETTLED_M = 0.00015
_LEAST_POINTS = 25
_GONE_AFTER = 4  # frames in a row that look through the place where it should be
_HIDDEN_M = 0.12  # how far behind a thing a part of it may show again
_WORST_FIT = 0.12  # a fitted surface that its own view sees through by more gives way to the measured points
_CROWDED_M = 0.02
_WINDOW_S = 0.7
_SLOWEST_M_S = 0.008  # slower than this is noise


class Registration:
    """Slides a shape's surface onto measured points."""

    def __init__(self, shape: Shape) -> None:
        self._tree = KDTree(shape.surface)

    def distances(self, points: Array, offset: Array, bound: float = 0.05) -> Array:
        return np.asarray(self._tree.query(points - offset, distance_upper_bound=bound)[0])

    def refine(self, points: Array, offset: Array) -> Array:
        """Iterated closest points, for a level translation only."""
        bounds = deque(_BOUNDS)
        while bounds:
            distances, nearest = self._tree.query(points - offset, distance_upper_bound=bounds.popleft())
            close = np.isfinite(distances)
            if not close.any():
                break
            misses = points[close] - self._tree.data[nearest[close]]
            step = _RELAXED * (np.ones(len(misses)) @ misses / len(misses) - offset)
            offset = offset + step
            if length(step) < _SETTLED_M:  # then on to the tightest bound, or done
                bounds = deque([_ON_SURFACE_M] * (len(bounds) - 1) if distances[close].max() > _ON_SURFACE_M else [])
        return offset

    def search(self, points: Array, offset: Array) -> Array:
        """The offset, on a coarse grid around the given one, that puts most points on the surface."""
        steps = np.arange(-SEARCH_M, SEARCH_M + 0.001, 0.0125)
        offsets = offset + np.array([(x, y, 0.0) for x in steps for y in steps])
        sample = points[:: len(points) // 40 + 1]
        distances = self._tree.query(sample[None] - offsets[:, None], distance_upper_bound=0.015)[0]
        return np.asarray(offsets[np.minimum(distances, 0.015).sum(axis=1).argmin()])


class Target:
    """The object to be grasped. While it cannot be measured, its last good estimate is held."""

    def __init__(self, found: Thing, table: Support, others: Array) -> None:
        """`others` are the mapped points of everything else, which must not be taken for the target."""
        self.found, self.table, self.others = found, table, others
        if found.seen is not None and self.seen_through(found.view, np.zeros(3)) > _WORST_FIT:
            self.found = replace(found, shape=replace(found.shape, surface=voxels(found.seen, SPACING)))
        self.registration = Registration(self.found.shape)
        self._others = KDTree(others)
        self._fixes: deque[tuple[float, Array]] = deque()
        self._misses = 0
        self.offset = np.zeros(3)
        self.velocity = np.zeros(3)
        # From the request's first sight of it: how high it stood, and the places of the like things beside it.
        self.standing_height, self.bystanders = 0.0, list[Array]()
        self.alternatives: Sequence[Thing] = ()  # that would do as well, best first
        self.in_view: Sequence[Thing] = ()  # every thing of the view in which it was found, for people to look at
        self.may_turn = False  # it is gripped where it could swing, or among things that may shift
        self.guessed = False  # it was not recognised, and is only something to drive up to

    def __str__(self) -> str:
        return f"{self.found.label} ({self.found.detection.score:.2f}), {self.size}, at {in_metres(self.shape.base)}"

    @property
    def size(self) -> str:
        return f"{1e3 * self.shape.width:.0f} mm wide, {1e3 * self.shape.height:.0f} mm high"

    @property
    def thing(self) -> Thing:
        """As it stands now."""
        return replace(self.found, shape=self.shape)

    @property
    def shape(self) -> Shape:
        return self.found.shape.moved(self.offset)

    @property
    def at_most(self) -> Shape:
        """Its shape with whatever shows just behind it: a lumpy thing can hide its own neck, and so seem to be two."""
        shape, view = self.shape, self.found.view
        if shape.round:
            return shape
        near = self.others[self.registration.distances(self.others, self.offset, _HIDDEN_M) < _HIDDEN_M]
        top = shape.base[2] + shape.height
        is_under_more = KDTree(near[near[:, 2] > top + 0.03, :2]).query(near[:, :2])[0] < 0.01  # a wall, then
        near = near[(near[:, 2] < top) & (self.table.beyond_edge(near) < 0) & ~is_under_more]
        near = near[~is_furniture(self.table, near)]
        aside = KDTree(view.pixels(self.found.shape.surface)).query(view.pixels(near))[0]
        return replace(shape, solid=np.vstack([shape.solid, near[aside < 0.08 * view.camera.fx]]))

    @cached_property
    def is_crowded(self) -> bool:
        """Whether something else is nearer to it than a finger needs."""
        points = self.found.visible[:: len(self.found.visible) // 300 + 1]
        return bool(np.isfinite(self._others.query(points, distance_upper_bound=_CROWDED_M)[0]).sum() > 2)

    @property
    def gone(self) -> bool:
        return self._misses >= _GONE_AFTER

    @property
    def ground(self) -> Support:
        return self.table

    @property
    def sights(self) -> Array:
        """The points of it to keep in view."""
        return self.shape.centre[None]

    def carried(self, world_T_tool: Array, time: float, lead: float = 0.0) -> Array:
        """A pose that was planned on it, as it lies at `time`, and `lead` seconds further along a slide."""
        return shifted(world_T_tool, self.offset_at(time) + lead * self.velocity)

    def offset_at(self, time: float) -> Array:
        """How far it will have moved from where it was found. A slide is carried on for a second at most."""
        return self.offset + self.velocity * min(time - self._fixes[-1][0], 1.0) if self._fixes else self.offset

    def observe(self, view: View, body: OwnBody) -> None:
        if not self.found.by_depth:
            return
        stamp = view.frame.stamp
        expected = self.offset_at(stamp)
        points = self.nearby_points(view, body, expected)
        on_target = self.registration.distances(points, expected, 0.015) < 0.015
        vacated = self.seen_through(view, expected) > 0.2
        if vacated and len(points) >= _LEAST_POINTS:
            expected = self.registration.search(points, expected)
            on_target = self.registration.distances(points, expected) < 0.02
        points = points[on_target]
        points = points[:: len(points) // 250 + 1]
        if len(points) >= _LEAST_POINTS:
            offset = self.registration.refine(points, expected)
            fits = np.mean(self.registration.distances(points, offset, _ON_SURFACE_M) < _ON_SURFACE_M) > 0.7
            if fits and self.seen_through(view, offset) < 0.25:
                self._misses = 0
                # A sliver between the fingers would let the estimate slide along the surface.
                if np.ptp(points[:, :2], axis=0).max() > 0.5 * self.found.shape.width:
                    self.fix(stamp, offset)
                return
        self.note_absence(self.seen_through(view, self.offset) > 0.5)

    def note_absence(self, is_absent: bool) -> None:
        """Whether a frame shows its place empty. After a few such frames in a row, it is `gone`."""
        self._misses = self._misses + 1 if is_absent else 0

    def shows_standing(self, view: View, body: OwnBody) -> bool | None:
        """Whether it stands at its place, for a target that has its own way to tell."""
        return None

    def nearby_points(self, view: View, body: OwnBody, offset: Array) -> Array:
        """What stands near the target's place and is neither the robot nor a mapped neighbour."""
        solid = self.found.shape.solid
        low = solid.min(axis=0) + offset - (SEARCH_M, SEARCH_M, 0)
        high = solid.max(axis=0) + offset + (SEARCH_M, SEARCH_M, 0.01)
        stride = int(np.clip(np.sqrt(len(self.found.shape.surface)) / 7, 2, 5))
        corners = np.array([(x, y, z) for x in (low[0], high[0]) for y in (low[1], high[1]) for z in (low[2], high[2])])
        points = view.points(stride, view.box_around(corners))
        points = points[points[:, 2] > max(low[2], self.table.clear_above)]  # most are the table's
        points = body.without(standing_on(self.table, points[np.all((points > low) & (points < high), axis=1)]))
        return np.asarray(points[self.is_unmapped(points, offset)])

    def is_unmapped(self, points: Array, offset: Array) -> Array:
        """False for the points that a mapped neighbour explains better than the target at `offset` does."""
        to_others = self._others.query(points, distance_upper_bound=0.02)[0]
        unmapped = np.isinf(to_others)
        if not unmapped.all():
            unmapped[~unmapped] = self.registration.distances(points[~unmapped], offset) < to_others[~unmapped]
        return np.asarray(unmapped)

    def seen_through(self, view: View, offset: Array) -> float:
        """The share of the surface, placed at `offset`, through which the camera sees something further away."""
        shape = self.found.shape
        surface = shape.surface[shape.surface[:, 2] > shape.base[2] + min(0.01, shape.height / 2)]
        if shape.round:  # drawn in from the outline, where a small error already looks past it
            surface = surface[surface[:, 2] < shape.base[2] + 0.85 * shape.height]
            surface = surface[(surface - shape.centre)[:, :2] @ (view.eye - shape.centre)[:2] > 0]
        behind = view.behind(surface[:: len(surface) // 300 + 1] + offset)
        visible = behind[behind < 0.02]
        return float(np.mean(visible < -min(0.012, 0.7 * shape.height))) if len(visible) > 0.2 * len(behind) else 0.0

    def fix(self, stamp: float, offset: Array) -> None:
        """Takes in a measured offset. Its recent fixes are averaged, or fitted with a line if it slides."""
        if self._fixes and length(offset - self.offset_at(stamp)) > 0.012:
            self._fixes.clear()
        self._fixes.append((stamp, offset))
        while self._fixes[0][0] < stamp - _WINDOW_S:
            self._fixes.popleft()
        times, offsets = (np.array(part) for part in zip(*self._fixes, strict=True))
        self.offset, self.velocity = offsets[-3:].mean(axis=0), np.zeros(3)
        if len(times) >= 6:
            velocity, latest = np.polyfit(times - stamp, offsets, 1)
            scatter = np.abs(offsets - latest - np.outer(times - stamp, velocity)).max()
            if length(velocity) > max(_SLOWEST_M_S, 5 * scatter / np.ptp(times)):
                self.offset, self.velocity = latest, velocity
