"""A flat pattern of points in front of a camera. Its layout has x to the right and y up, in metres."""

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, pose, rotation, rotation_vector, transform


def model_of(layout: Array) -> Array:
    """Points in space, around their middle."""
    return np.column_stack([layout - layout.mean(axis=0), np.zeros(len(layout))])


def interaction(model: Array, camera_T_object: Array) -> Array:
    """N×2×6: how the points at depth 1 move with a `displaced` step of the object, in the camera's frame."""
    levers = model @ camera_T_object[:3, :3].T
    points = levers + camera_T_object[:3, 3]
    (x, y, one), (a, b, c) = points.T / points[:, 2], levers.T
    rows = [[one, 0 * x, -x, -x * b, c + x * a, -b], [0 * x, one, -y, -c - y * b, y * a, a]]
    return np.asarray((np.array(rows) / points[:, 2]).transpose(2, 0, 1))


def poses_from(model: Array, pixels: Array, camera: Intrinsics) -> list[Array]:
    """The two poses that a flat pattern may have, the better fit first."""
    _, turns, shifts, _ = cv2.solvePnPGeneric(model, pixels.astype(float), camera.matrix, None, flags=cv2.SOLVEPNP_IPPE)
    starts = [pose(shift.ravel(), rotation(turn.ravel())) for turn, shift in zip(turns, shifts, strict=True)]
    found = [refined(model, pixels, camera, start) for start in starts if np.isfinite(start).all()]
    return sorted(found, key=lambda each: misfit(model, pixels, camera, each))


def refined(model: Array, pixels: Array, camera: Intrinsics, start: Array) -> Array:
    turn, shift = rotation_vector(start[:3, :3]).reshape(3, 1).copy(), start[:3, 3:].copy()
    until = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 6, 1e-6)
    turn, shift = cv2.solvePnPRefineLM(model, np.ascontiguousarray(pixels), camera.matrix, None, turn, shift, until)
    return pose(shift.ravel(), rotation(turn.ravel()))


def misfit(model: Array, pixels: Array, camera: Intrinsics, camera_T_object: Array) -> float:
    """The worst point's, in pixels."""
    return float(np.linalg.norm(camera.project(transform(camera_T_object, model)) - pixels, axis=1).max())


def orders(points: Array, like: Array) -> list[Array]:
    """Ways to put `points` in the order of `like`, as one is turned onto the other: by the least turn first."""
    a, b = ((each - each.mean(axis=0)) / max(float(each.std(axis=0).sum()), 1e-9) for each in (points, like))
    found: dict[tuple[int, ...], None] = {}
    for turn in sorted(np.radians(np.arange(-180, 180, 10)), key=abs):
        turned = a @ np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        found.setdefault(tuple(linear_sum_assignment(cdist(b, turned, "sqeuclidean"))[1].tolist()))
    return [np.array(order) for order in found]


def order_like(points: Array, like: Array) -> Array | None:
    """The order in which another view of a pattern is like this one. Of a symmetric pattern's, the least turned."""
    source, size = np.column_stack([like, np.ones(len(like))]), float(np.ptp(points, axis=0).max())
    options = orders(points, like)
    misses = [np.abs(source @ np.linalg.lstsq(source, points[order])[0] - points[order]).max() for order in options]
    fitting = (order for order, miss in zip(options, misses, strict=True) if miss < min(misses) + 0.03 * size)
    return next(fitting) if min(misses) < 0.15 * size else None


def layout_order(layout: Array, pixels: Array, camera: Intrinsics) -> tuple[Array, float]:
    """The order of the layout's points that the pixels show, and its misfit. The order as given wins a tie."""
    options = [np.arange(len(layout)), *orders(layout * (1, -1), pixels)]
    misses = []
    for order in options:
        model = model_of(layout[order])
        misses.append(min((misfit(model, pixels, camera, at) for at in poses_from(model, pixels, camera)), default=1e9))
    return next((order, miss) for order, miss in zip(options, misses, strict=True) if miss < min(misses) + 0.1)
