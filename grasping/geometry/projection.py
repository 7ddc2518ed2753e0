"""How a body's points move in the image, as the body takes a `displaced` step in the camera's frame."""

import numpy as np

from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array


def across_lines(camera_T_object: Array, points: Array, normals: Array) -> tuple[Array, Array]:
    """n·(x/z, y/z) of the object's points (3, n) with their normals (2, n), and its Jacobian (6, n) for a step."""
    a, b, c = levers = camera_T_object[:3, :3] @ points
    x, y, z = levers + camera_T_object[:3, 3:]
    nearness, rows = 1 / np.maximum(z, 1e-3), np.empty((6, len(z)))
    u, v = rows[:2] = normals * nearness
    across = u * x + v * y
    w = rows[2] = -across * nearness
    rows[3], rows[4], rows[5] = b * w - c * v, c * u - a * w, a * v - b * u
    return across, rows


def projection(camera: Intrinsics, camera_T_object: Array, points: Array) -> tuple[Array, Array]:
    """The pixels of the object's points, and their Jacobian (n, 2, 6) for a `displaced` step."""
    normals = np.tile(np.diag([camera.fx, camera.fy]), len(points))
    across, rows = across_lines(camera_T_object, points.repeat(2, axis=0).T, normals)
    return across.reshape(-1, 2) + (camera.cx, camera.cy), rows.T.reshape(-1, 2, 6)
