"""Where a thing is to be put: on or in something that the camera sees, and the free places there."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import Array, length
from grasping.geometry.shape import Shape
from grasping.geometry.support import Support
from grasping.perception.scene.base import Scene, Thing

SUPPORTS = ("table", "shelf", "bin")
_STEP = 0.012
_LEVEL_M = 0.006
_GAP_M, _ENOUGH_M = 0.012, 0.07
_MOST_PLACES = 5


@dataclass(frozen=True)
class Destination:
    """A level area at `height`, inside the convex `outline`. A container has a `rim`, and `height` is its floor.

    Places `near` a point are preferred, and none is further from it than `within`.
    """

    label: str
    outline: Array
    height: float
    rim: float | None = None
    near: Array | None = None
    within: float = np.inf

    @classmethod
    def of_support(cls, support: Support, near: Array | None = None, within: float = np.inf) -> "Destination":
        corners = support.centre + (support.half_size * [(1, 1), (-1, 1), (-1, -1), (1, -1)]) @ support.axes
        return cls(support.name, corners, support.height, support.rim, near, within)

    @property
    def in_words(self) -> str:
        return f"{'on' if self.rim is None else 'in'} the {self.label}"

    def depth_inside(self, points: Array) -> Array:
        """How far within the outline each point lies, seen from above; negative outside."""
        outline = self.outline.astype(np.float32)
        return np.array([cv2.pointPolygonTest(outline, point, True) for point in points[:, :2].tolist()])

    def has(self, thing: Thing) -> bool:
        """Whether the thing is there already, or is the destination itself."""
        centre = thing.shape.centre
        is_near = self.near is None or length((centre - self.near)[:2]) < self.within + 0.04
        return bool(is_near and self.depth_inside(centre[None])[0] > -0.015)

    def places(self, shape: Shape, obstacles: Array, hand: Array) -> list[Array]:
        """Points of its surface with room for the shape, the best first. What is in a container makes a heap."""
        radius = float(np.quantile(np.hypot(*(shape.solid - shape.base)[:, :2].T), 0.98))
        near = hand if self.near is None else self.near
        reach = min(self.within, 0.6)
        low, high = (
            np.maximum(self.outline.min(axis=0), near[:2] - reach),
            np.minimum(self.outline.max(axis=0), near[:2] + reach),
        )
        grid = np.stack(np.meshgrid(*map(np.arange, low, high, [_STEP] * 2)), axis=-1).reshape(-1, 2)
        grid = np.vstack([grid, self.outline.mean(axis=0)])
        inside, away = self.depth_inside(grid), np.hypot(*(grid - near[:2]).T)
        top = self.height if self.rim is None else self.rim
        above = obstacles[(obstacles[:, 2] > top + 2 * _LEVEL_M) & (obstacles[:, 2] < top + shape.height + 0.1)]
        room = np.minimum(KDTree(above[:, :2]).query(grid)[0] - radius, _ENOUGH_M)
        fits = (inside > (0.5 * radius if self.rim is None else radius)) & (room > _GAP_M) & (away <= self.within)
        merit = room + 0.7 * np.minimum(inside - radius, _ENOUGH_M) - (0.1 if self.near is None else 0.6) * away
        chosen: list[Array] = []
        for at in grid[fits][np.argsort(-merit[fits])]:
            if len(chosen) < _MOST_PLACES and all(length(at - other[:2]) > 0.04 for other in chosen):
                under = obstacles[(np.hypot(*(obstacles[:, :2] - at).T) < radius) & (obstacles[:, 2] < top + 0.01), 2]
                chosen.append(np.append(at, self.height if self.rim is None else under.max(initial=self.height)))
        return chosen


def support_called(name: str, scene: Scene) -> Destination | None:
    supports = [support for support in scene.supports if support.name == name]
    lower = [each for each in supports if each.height < scene.survey.views[0].eye[2]] or supports
    return Destination.of_support(lower[0]) if lower else None


def on_or_in(things: Sequence[Thing], label: str, inside: bool) -> Destination:
    """The first of the things that offers a place."""
    if not things:
        raise TaskFailed(Reason.NOT_FOUND, f"No {label} is in view to put it {'in' if inside else 'on'}")
    if found := next(filter(None, map(_opening if inside else _top, things)), None):
        return found
    raise TaskFailed(Reason.NO_ROOM, f"The {label} shows no {'opening' if inside else 'level top'}")


def _top(thing: Thing) -> Destination | None:
    """Its largest level patch that faces up."""
    points = thing.visible
    for height in np.quantile(points[:, 2], (0.97, 0.8, 0.6, 0.4, 0.2)):
        level = points[np.abs(points[:, 2] - height) < _LEVEL_M]
        hull = cv2.convexHull(level[:, :2].astype(np.float32))
        cells = len(np.unique(np.round(level[:, :2] / 0.008), axis=0))
        if cv2.contourArea(hull) > 0.03**2 and cells * 0.008**2 > 0.6 * cv2.contourArea(hull):
            return Destination(thing.label, hull.reshape(-1, 2).astype(float), float(np.median(level[:, 2])))
    return None


def _opening(thing: Thing) -> Destination | None:
    """A rim through whose middle the camera sees."""
    rim = float(np.quantile(thing.visible[:, 2], 0.98))
    ring = thing.points[thing.points[:, 2] > rim - 2 * _LEVEL_M]
    hull = cv2.convexHull(ring[:, :2].astype(np.float32)).reshape(-1, 2).astype(float)
    middle = (hull.min(axis=0) + hull.max(axis=0)) / 2
    probes = np.column_stack([middle + 0.4 * (hull - middle), np.full(len(hull), rim)])
    if np.mean(thing.view.behind(probes) < -0.012) < 0.5:
        return None
    return Destination(thing.label, middle + 0.92 * (hull - middle), float(thing.shape.base[2]) + 0.008, rim)
