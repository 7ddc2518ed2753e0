"""From a detector's box and the depth behind it to an object on the table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from grasping.geometry.poses import Array
from grasping.geometry.shape import Shape
from grasping.geometry.table import Table
from grasping.perception.cloud import footprints
from grasping.perception.detectors.base import ANYTHING, Box, Detection
from grasping.perception.shape_fit import fit_shape
from grasping.perception.silhouette import fit_silhouette
from grasping.perception.view import View

GAP = 0.015  # things closer together than this, seen from above, are one thing
TALLEST = 0.6
_LEAST_POINTS = 25
_LEAST_FILL = 0.3  # an opaque object's points fill more of its box than this

Keep = Callable[[Array], Array]


@dataclass(frozen=True)
class Found:
    """An object as one view shows it. `by_depth` is false if only its box could place it."""

    detection: Detection
    shape: Shape
    by_depth: bool
    view: View

    def cut_off(self, axis: int) -> bool:
        """Whether the image's left or right (axis 0), or top or bottom (axis 1), hides part of it."""
        size = (self.view.camera.width, self.view.camera.height)[axis]
        return self.detection.box[axis] < 4 or self.detection.box[axis + 2] > size - 4


def standing_on(table: Table, points: Array) -> Array:
    above = (points[:, 2] > table.clear_above) & (points[:, 2] < table.height + TALLEST)
    return np.asarray(points[above & (table.beyond_edge(points) < 0.05)])


def locate(detection: Detection, view: View, table: Table, keep: Keep = lambda points: points) -> Found | None:
    """The object in the box, if it stands on the table. `keep` drops the robot's own points."""
    x0, y0, x1, y1 = box = detection.box
    stride = _stride(box)
    grown = (x0 - 3, y0 - 3, x1 + 3, y1 + 3)
    points = _own_points(keep(standing_on(table, view.points(stride, grown, facing=True))), view, box)
    if len(points) >= _LEAST_POINTS and len(points) * stride**2 > _LEAST_FILL * (x1 - x0) * (y1 - y0):
        return Found(detection, fit_shape(points, view, table.height, table.noise, detection.label), True, view)
    shape = fit_silhouette(detection, view, table.height)
    if shape is not None and table.beyond_edge(shape.base) < 0 and _may_be_clear(shape, view):
        return Found(detection, shape, False, view)
    if len(points) >= _LEAST_POINTS and len(points) * stride**2 > _LEAST_FILL / 3 * (x1 - x0) * (y1 - y0):
        return Found(detection, fit_shape(points, view, table.height, table.noise, detection.label), True, view)
    return None


def locate_anything(view: View, table: Table, keep: Keep = lambda points: points) -> list[Found]:
    """Every separate thing that depth shows on the table."""
    points = keep(standing_on(table, view.points(max(2, view.camera.width // 320), facing=True)))
    labels = footprints(points, GAP)
    found = []
    for label in np.unique(labels[labels >= 0]):
        own = points[labels == label]
        stands = own[:, 2].min() < table.height + 0.05 and table.beyond_edge(own.mean(axis=0)) < 0
        if (
            len(own) >= _LEAST_POINTS
            and stands
            and np.median(own[:, 2]) > table.clear_above + 0.4 * table.noise + 0.001
        ):
            shape = fit_shape(own[:: len(own) // 4000 + 1], view, table.height, table.noise)
            found.append(Found(Detection(ANYTHING, 1.0, view.box_around(own)), shape, True, view))
    return found


def _stride(box: Box) -> int:
    return max(1, round(np.sqrt((box[2] - box[0]) * (box[3] - box[1]) / 4000)))


def _own_points(points: Array, view: View, box: Box) -> Array:
    """Of the clusters in the box, the one that fills it best, with any that lie within its span."""
    labels = footprints(points, GAP)
    if not np.any(labels >= 0):
        return points[:0]
    clusters = [points[labels == label] for label in np.unique(labels[labels >= 0])]
    main = max(clusters, key=lambda cluster: np.sqrt(len(cluster)) * overlap(view.box_around(cluster), box))
    # A cup's far wall can be a cluster of its own, cut off by missing depth at the rim.
    span = np.ptp(main[:, :2], axis=0).max()
    middle, top = main[:, :2].mean(axis=0), main[:, 2].max()
    parts = [
        cluster
        for cluster in clusters
        if cluster is main
        or np.hypot(*(cluster[:, :2] - middle).T).max() < span
        and abs(cluster[:, 2].max() - top) < 0.015
    ]
    return np.vstack(parts)


def overlap(a: Box, b: Box) -> float:
    """Intersection over union."""
    shared = max(0.0, min(a[2], b[2]) - max(a[0], b[0])) * max(0.0, min(a[3], b[3]) - max(a[1], b[1]))
    return shared / ((a[2] - a[0]) * (a[3] - a[1]) + (b[2] - b[0]) * (b[3] - b[1]) - shared + 1e-9)


def _may_be_clear(shape: Shape, view: View) -> bool:
    """Depth must look through the shape or be missing there. If something hides it, the box is that thing's."""
    return bool(np.mean(view.behind(shape.surface) > shape.width) < 0.3 and shape.height < TALLEST)
