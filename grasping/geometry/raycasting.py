"""Casts rays at a triangle mesh, through a tree of bounding boxes."""

import numpy as np

from grasping.compiled import compiled
from grasping.geometry.poses import Array, cross

_LEAF = 4  # triangles


class Raycaster:
    """The tree is a complete one, in which node n has the children 2 n and 2 n + 1."""

    def __init__(self, vertices: Array, faces: Array) -> None:
        triangles = np.asarray(vertices, float)[np.asarray(faces)]
        depth = max(0, int(np.ceil(np.log2(len(triangles) / _LEAF))))
        order, centres = np.resize(np.arange(len(triangles)), _LEAF << depth), triangles.mean(axis=1)
        for level in range(depth):  # each node is halved along its longest side
            nodes = order.reshape(1 << level, -1)
            places = centres[nodes]
            along = np.take_along_axis(places, np.ptp(places, axis=1).argmax(axis=1)[:, None, None], axis=2)[..., 0]
            order = np.take_along_axis(nodes, along.argpartition(nodes.shape[1] // 2, axis=1), axis=1).ravel()
        self._triangles = triangles = triangles[order]
        corners = triangles.reshape(1 << depth, -1, 3)
        levels = [np.stack([corners.min(axis=1), corners.max(axis=1)], axis=1)]
        while len(levels[0]) > 1:
            pairs = levels[0].reshape(-1, 4, 3)
            levels.insert(0, np.stack([pairs.min(axis=1), pairs.max(axis=1)], axis=1))
        self._boxes = np.concatenate([levels[0], *levels]) + np.array([-1e-9, 1e-9])[:, None]
        normals = cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        self._normals = np.vstack([normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30), np.zeros(3)])

    def cast(self, origin: Array, directions: Array) -> tuple[Array, Array]:
        """How many times its direction each ray goes, or infinity; and the normal there."""
        lengths, met = _first_hits(self._boxes, self._triangles, origin, directions)
        return lengths, self._normals[met]


@compiled("f8[:, :], f8[:], f8[:]")
def _hit(corners: Array, origin: Array, ray: Array) -> float:
    """The ray is a sum of the three corners, as seen from its origin, and meets them if no share is negative."""
    least, most, total, volume = np.inf, -np.inf, 0.0, 0.0
    for corner in range(3):
        share = volume = 0.0
        for k in range(3):
            a, b = corners[corner - 2], corners[corner - 1]
            dual = (a[k - 2] - origin[k - 2]) * (b[k - 1] - origin[k - 1])
            dual -= (a[k - 1] - origin[k - 1]) * (b[k - 2] - origin[k - 2])
            share, volume = share + dual * ray[k], volume + dual * (corners[corner, k] - origin[k])
        least, most, total = min(least, share), max(most, share), total + share
    return volume / total if least * most >= 0 and volume * total > 0 else np.inf


@compiled("f8[:, :, :], f8[:, :, :], f8[:], f8[:, :]")
def _first_hits(boxes: Array, triangles: Array, origin: Array, rays: Array) -> tuple[Array, Array]:
    lengths, met, stack = np.full(len(rays), np.inf), np.full(len(rays), -1), np.empty(64, np.int64)
    first_leaf = len(boxes) // 2
    for index in range(len(rays)):
        stack[0], top = 1, 1
        while top:
            top -= 1
            node, near, far = stack[top], 0.0, lengths[index]
            for k in range(3):
                slope = 1 / (rays[index, k] or 1e-30)
                low, high = (boxes[node, 0, k] - origin[k]) * slope, (boxes[node, 1, k] - origin[k]) * slope
                near, far = max(near, min(low, high)), min(far, max(low, high))
            if near > far:
                continue
            if node < first_leaf:
                stack[top], stack[top + 1], top = 2 * node, 2 * node + 1, top + 2
                continue
            for row in range((node - first_leaf) * _LEAF, (node - first_leaf + 1) * _LEAF):
                length = _hit(triangles[row], origin, rays[index])
                if length < lengths[index]:
                    lengths[index], met[index] = length, row
    return lengths, met
