"""One robust optimisation of an object's pose, over its edges and its tracked points together."""

import math
from dataclasses import dataclass, field

import numpy as np

from grasping.compiled import compiled
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array
from grasping.geometry.projection import across_lines
from grasping.geometry.steps import solved, step_between, stepped
from grasping.perception.tracking.model.edges import Edges

_EDGE_NOISE_PX = 1.0  # neighbouring sites err alike, so each counts for less than its own scatter says
_POINT_NOISE_PX = 2.0
_TIGHTEST_PX = 1.6
_AXES, _NO_LINES = np.eye(2), np.zeros((0, 1))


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
    seen, lines, strengths = points.pixels - centre, _NO_LINES, _NO_LINES
    if edges is not None:
        anchors, normals = [*anchors, edges.sites.points], [*normals, edges.normals]
        lines, strengths = edges.offsets - (edges.normals @ centre)[:, None], edges.strengths
    places, scaled = np.concatenate(anchors).T, (np.concatenate(normals) * (camera.fx, camera.fy)).T
    widths = [
        max(loosest, _TIGHTEST_PX) * min(1.0, _TIGHTEST_PX / loosest) ** (n / max(1, steps - 1)) for n in range(steps)
    ]
    measured = places, scaled, seen, lines, strengths
    return Belief(*_descended(start, prior.camera_T_object, prior.information, *measured, np.array(widths)))


@compiled("f8[:, :], f8[:, :], f8[:, :], f8[:, :], f8[:, :], f8[:, :], f8[:, :], f8[:, :], f8[:]")
def _descended(
    start: Array,
    expected: Array,
    sureness: Array,
    places: Array,
    normals: Array,
    seen: Array,
    lines: Array,
    strengths: Array,
    widths: Array,
) -> tuple[Array, Array]:
    """The pose and its information after a step at each width. `expected` and `sureness` are the prior's."""
    camera_T_object, information = start.copy(), sureness.copy()
    for width in widths:
        across, rows = across_lines(camera_T_object, places, normals)
        misses, weights = _weighed(across, seen, lines, strengths, width)
        information, pull, strayed = sureness.copy(), np.zeros(6), step_between(camera_T_object, expected)
        for row in range(6):
            for column in range(6):
                pull[row] -= sureness[row, column] * strayed[column]
        for site in range(len(misses)):
            if weights[site] > 0:
                for row in range(6):
                    weighted = weights[site] * rows[row, site]
                    pull[row] -= weighted * misses[site]
                    for column in range(6):
                        information[row, column] += weighted * rows[column, site]
        camera_T_object = stepped(camera_T_object, solved(information, pull))
    return camera_T_object, information


@compiled("f8")
def _tukey(scaled: float) -> float:
    return max(1 - scaled**2, 0.0) ** 2


@compiled("f8[:], f8[:, :], f8[:, :], f8[:, :], f8")
def _weighed(across: Array, seen: Array, lines: Array, strengths: Array, width: float) -> tuple[Array, Array]:
    """Misses and their weights: first the points' in x, then theirs in y, and then each site's from its best line."""
    count, misses, weights = len(seen), np.zeros(len(across)), np.zeros(len(across))
    for x in range(count):
        y = count + x
        misses[x], misses[y] = across[x] - seen[x, 0], across[y] - seen[x, 1]
        weights[x] = weights[y] = _tukey(math.hypot(misses[x], misses[y]) / (1.5 * width)) / _POINT_NOISE_PX**2
    for site, line in np.ndindex(lines.shape):
        row = 2 * count + site
        miss = across[row] - lines[site, line]
        merit = math.sqrt(strengths[site, line]) * _tukey(miss / width) / _EDGE_NOISE_PX**2
        if merit > weights[row]:
            misses[row], weights[row] = miss, merit
    return misses, weights
