"""One robust optimisation of an object's pose, over its edges and its tracked points together."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg.lapack import dgesv

from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, difference, displaced
from grasping.geometry.projection import across_lines
from grasping.perception.model.edges import Edges

_EDGE_NOISE_PX = 1.0  # neighbouring sites err alike, so each counts for less than its own scatter says
_POINT_NOISE_PX = 2.0
_TIGHTEST_PX = 1.6
_AXES = np.eye(2)


@dataclass(frozen=True)
class Belief:
    """`information` is the inverse covariance of a `displaced` step, in the camera's frame."""

    camera_T_object: Array
    information: Array = field(default_factory=lambda: np.diag([1e2] * 3 + [1e1] * 3))


@dataclass(frozen=True)
class Points:
    """Places on the object's faces, in its own frame, and the pixels at which they are seen."""

    anchors: Array = field(default_factory=lambda: np.zeros((0, 3)))
    pixels: Array = field(default_factory=lambda: np.zeros((0, 2)))

    def __getitem__(self, chosen: Array) -> "Points":
        return Points(self.anchors[chosen], self.pixels[chosen])


def fit_pose(
    camera: Intrinsics, start: Array, prior: Belief, edges: Edges | None, points: Points, loosest: float, steps: int
) -> Belief:
    """Gauss-Newton with Tukey's weights, whose width narrows from `loosest` pixels.

    At each step a site takes the candidate that is best by strength and nearness, so that texture beside an edge
    does not capture it.
    """
    count, centre = len(points.pixels), np.array([camera.cx, camera.cy])
    # A point counts as two sites, on a level line and an upright one.
    anchors, normals = [points.anchors, points.anchors], [_AXES.repeat(count, axis=0)]
    seen = (points.pixels - centre).T
    if edges is not None:
        anchors, normals = [*anchors, edges.sites.points], [*normals, edges.normals]
        lines, sites = np.ascontiguousarray(edges.offsets.T - edges.normals @ centre), np.arange(len(edges.normals))
        roots = np.sqrt(edges.strengths.T, order="C") / _EDGE_NOISE_PX**2
    places = np.ascontiguousarray(np.concatenate(anchors).T)
    scaled = np.ascontiguousarray((np.concatenate(normals) * (camera.fx, camera.fy)).T)
    camera_T_object, information, weights = start, prior.information, np.empty(places.shape[1])
    for step in range(steps):
        width = max(loosest, _TIGHTEST_PX) * min(1.0, _TIGHTEST_PX / loosest) ** (step / max(1, steps - 1))
        misses, rows = across_lines(camera_T_object, places, scaled)
        slips = misses[: 2 * count].reshape(2, count)
        slips -= seen
        weights[:count] = weights[count : 2 * count] = _tukey(np.hypot(*slips) / (1.5 * width)) / _POINT_NOISE_PX**2
        if edges is not None:
            options = misses[2 * count :] - lines
            merits = roots * _tukey(options / width)
            chosen = merits.argmax(axis=0) * len(sites) + sites
            misses[2 * count :], weights[2 * count :] = options.take(chosen), merits.take(chosen)
        weighted = rows * weights
        information = weighted @ rows.T + prior.information
        pull = weighted @ misses + prior.information @ difference(camera_T_object, prior.camera_T_object)
        camera_T_object = displaced(camera_T_object, -dgesv(information, pull)[2])
    return Belief(camera_T_object, information)


def _tukey(scaled: Array) -> Array:
    return np.asarray(np.maximum(1 - scaled**2, 0) ** 2)
