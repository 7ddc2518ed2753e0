"""One robust optimisation of an object's pose, over its edges and its tracked points together."""

from dataclasses import dataclass, field

import numpy as np

from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, difference, displaced
from grasping.perception.model.edges import Edges

_EDGE_NOISE_PX = 1.0  # neighbouring sites err alike, so each counts for less than its own scatter says
_POINT_NOISE_PX = 2.0
_TIGHTEST_PX = 1.6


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


def projection(camera: Intrinsics, camera_T_object: Array, points: Array) -> tuple[Array, Array]:
    """The pixels of the object's points, and their Jacobian (n, 2, 6) for a `displaced` step."""
    levers = points @ camera_T_object[:3, :3].T
    x, y, z = (levers + camera_T_object[:3, 3]).T
    z = np.maximum(z, 1e-3)
    jacobian = np.zeros((len(points), 2, 6))
    jacobian[:, 0, 0], jacobian[:, 1, 1] = camera.fx / z, camera.fy / z
    jacobian[:, 0, 2], jacobian[:, 1, 2] = -camera.fx * x / z**2, -camera.fy * y / z**2
    for axis, (a, b) in enumerate(((1, 2), (2, 0), (0, 1)), 3):
        jacobian[..., axis] = levers[:, a, None] * jacobian[..., b] - levers[:, b, None] * jacobian[..., a]
    return np.column_stack([camera.fx * x / z + camera.cx, camera.fy * y / z + camera.cy]), jacobian


def fit_pose(
    camera: Intrinsics, start: Array, prior: Belief, edges: Edges | None, points: Points, loosest: float, steps: int
) -> Belief:
    """Gauss-Newton with Tukey's weights, whose width narrows from `loosest` pixels.

    At each step a site takes the candidate that is best by strength and nearness, so that texture beside an edge
    does not capture it.
    """
    sites = 0 if edges is None else len(edges.normals)
    anchors = points.anchors if edges is None else np.vstack([edges.sites.points, points.anchors])
    camera_T_object, information = start, prior.information
    for width in np.geomspace(max(loosest, _TIGHTEST_PX), _TIGHTEST_PX, steps):
        pixels, jacobian = projection(camera, camera_T_object, anchors)
        slips = pixels[sites:] - points.pixels
        rows, misses = jacobian[sites:].reshape(-1, 6), slips.ravel()
        weights = np.repeat(_tukey(np.hypot(*slips.T) / (1.5 * width)), 2) / _POINT_NOISE_PX**2
        if edges is not None:
            options = edges.misses(pixels[:sites])
            merits = np.sqrt(edges.strengths) * _tukey(options / width)
            chosen = np.arange(sites), merits.argmax(axis=1)
            rows = np.vstack([rows, (edges.normals[:, None] @ jacobian[:sites])[:, 0]])
            misses, weights = np.append(misses, options[chosen]), np.append(weights, merits[chosen] / _EDGE_NOISE_PX**2)
        information = rows.T * weights @ rows + prior.information
        pull = rows.T @ (weights * misses) + prior.information @ difference(camera_T_object, prior.camera_T_object)
        camera_T_object = displaced(camera_T_object, -np.linalg.solve(information, pull))
    return Belief(camera_T_object, information)


def _tukey(scaled: Array) -> Array:
    return np.asarray(np.maximum(1 - scaled**2, 0) ** 2)
