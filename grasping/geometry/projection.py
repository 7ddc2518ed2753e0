"""How a body's points move in the image, as the body takes a `displaced` step in the camera's frame."""

import numpy as np

from grasping.compiled import compiled
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array


@compiled("f8[:, :], f8[:, :], f8[:, :]")
def across_lines(camera_T_object: Array, points: Array, normals: Array) -> tuple[Array, Array]:
    """n·(x/z, y/z) of the object's points (3, n) with their normals (2, n), and its Jacobian (6, n) for a step."""
    count, m = points.shape[1], camera_T_object
    across, rows = np.empty(count), np.empty((6, count))
    for i in range(count):
        a = m[0, 0] * points[0, i] + m[0, 1] * points[1, i] + m[0, 2] * points[2, i]
        b = m[1, 0] * points[0, i] + m[1, 1] * points[1, i] + m[1, 2] * points[2, i]
        c = m[2, 0] * points[0, i] + m[2, 1] * points[1, i] + m[2, 2] * points[2, i]
        nearness = 1 / max(c + m[2, 3], 1e-3)
        u, v = normals[0, i] * nearness, normals[1, i] * nearness
        across[i] = u * (a + m[0, 3]) + v * (b + m[1, 3])
        w = -across[i] * nearness
        rows[0, i], rows[1, i], rows[2, i] = u, v, w
        rows[3, i], rows[4, i], rows[5, i] = b * w - c * v, c * u - a * w, a * v - b * u
    return across, rows


def projection(camera: Intrinsics, camera_T_object: Array, points: Array) -> tuple[Array, Array]:
    """The pixels of the object's points, and their Jacobian (n, 2, 6) for a `displaced` step."""
    normals = np.tile(np.diag([camera.fx, camera.fy]), len(points))
    across, rows = across_lines(camera_T_object, points.repeat(2, axis=0).T, normals)
    return across.reshape(-1, 2) + (camera.cx, camera.cy), rows.T.reshape(-1, 2, 6)
