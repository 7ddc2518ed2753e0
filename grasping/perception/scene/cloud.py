"""Point-cloud primitives: planes, voxels and clusters."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from grasping.compiled import compiled
from grasping.geometry.poses import Array, cross
from grasping.geometry.shape import distinct_rows

_DRAWS, _MOST_SAMPLES = 400, 2000  # of RANSAC


@dataclass(frozen=True)
class Plane:
    """The points p with `normal`·p + `offset` = 0. `noise` is the spread of those that were measured on it."""

    normal: Array
    offset: float
    noise: float

    def height(self, points: Array) -> Array:
        return np.asarray(points @ self.normal + self.offset)


def planes(points: Array, eye: Array, count: int, tolerance: float = 0.008) -> list[Plane]:
    """Up to `count` planes, largest first, with their normals towards `eye`."""
    found: list[Plane] = []
    least = max(50, len(points) // 30)
    while len(found) < count and len(points) >= least:
        normal, offset = _consensus(points[:: len(points) // _MOST_SAMPLES + 1], tolerance)
        for _ in range(3):
            on_plane = points[np.abs(points @ normal + offset) < tolerance]
            if len(on_plane) < least:
                return found
            normal = np.linalg.eigh(np.cov(on_plane.T))[1][:, 0]
            normal = normal * np.sign(normal @ (eye - on_plane.mean(axis=0)))
            offset = -float(on_plane.mean(axis=0) @ normal)
        found.append(Plane(normal, offset, float(np.std(on_plane @ normal))))
        points = points[np.abs(found[-1].height(points)) > 2 * tolerance]
    return found


def _consensus(points: Array, tolerance: float) -> tuple[Array, float]:
    """By RANSAC, the plane with the most points near it. It is refitted to those."""
    a, b, c = points[np.random.default_rng(0).integers(len(points), size=(3, _DRAWS))]
    normals = cross(b - a, c - a)
    sizes = np.linalg.norm(normals, axis=1)
    is_near = np.abs(points @ normals.T - (normals * a).sum(axis=1)) < tolerance * sizes
    near = points[is_near[:, is_near.sum(axis=0).argmax()]]
    if len(near) < 3:  # they all lie on one line
        return np.zeros(3), np.inf
    normal = np.linalg.eigh(np.cov(near.T))[1][:, 0]
    return normal, -float(near.mean(axis=0) @ normal)


def voxels(points: Array, size: float) -> Array:
    """The mean of the points in each occupied cube, in the order of z, then y, then x."""
    if len(points) == 0:
        return points
    means = _cube_means(points, size)
    order = np.argsort(means[:, 2])
    is_level = np.diff(means[order, 2]) == 0
    tied = np.append(is_level, False) | np.append(False, is_level)  # only these need the slow sort by three keys
    order[tied] = order[tied][np.lexsort(means[order[tied]].T)]
    return np.asarray(means.take(order, axis=0))


@compiled("f8[:, :], f8")
def _cube_means(points: Array, size: float) -> Array:
    """The least x, y and z are in the middle of a cube. A hash table finds each one's row."""
    x0, y0, z0, slots = np.inf, np.inf, np.inf, 2
    for index in range(len(points)):
        x0, y0, z0 = min(x0, points[index, 0]), min(y0, points[index, 1]), min(z0, points[index, 2])
    x0, y0, z0 = x0 - size / 2, y0 - size / 2, z0 - size / 2
    while slots < 2 * len(points):
        slots *= 2
    table = np.full(slots, -1, np.int32)
    cubes, count = np.empty((len(points), 4), np.int64), 0  # each one's place, and its number of points
    sums = np.zeros((len(points), 3))
    for index in range(len(points)):
        x, y, z = points[index, 0], points[index, 1], points[index, 2]
        i, j, k = int((x - x0) / size), int((y - y0) / size), int((z - z0) / size)
        slot = (i * 73856093 + j * 19349663 + k * 83492791) & (slots - 1)
        row = table[slot]
        while row >= 0 and (cubes[row, 0] != i or cubes[row, 1] != j or cubes[row, 2] != k):
            slot = (slot + 1) & (slots - 1)
            row = table[slot]
        if row < 0:
            table[slot], row, count = count, count, count + 1
            cubes[row, 0], cubes[row, 1], cubes[row, 2], cubes[row, 3] = i, j, k, 0
        sums[row, 0], sums[row, 1], sums[row, 2] = sums[row, 0] + x, sums[row, 1] + y, sums[row, 2] + z
        cubes[row, 3] += 1
    for row in range(count):
        for axis in range(3):
            sums[row, axis] /= cubes[row, 3]
    return sums[:count]


def is_in_box(points: Array, low: Array, high: Array) -> Array:
    """Strictly between the two corners."""
    inside = np.ones(len(points), bool)
    for column, least, most in zip(points.T, low, high, strict=True):  # NumPy is slow on rows of three
        inside &= (column > least) & (column < most)
    return inside


def footprints(points: Array, gap: float) -> Array:
    """A cluster number for each point, or -1 for a stray one. Clusters are at least `gap` apart seen from above."""
    if len(points) == 0:
        return np.zeros(0, int)
    cell = gap / 3
    rounded = np.round(points[:, :2] / cell)
    first, which = distinct_rows(rounded)
    cells, counts = rounded[first], np.bincount(which)
    labels = _dbscan(cells, gap / cell)
    sizes = np.bincount(labels + 1, weights=counts)
    return np.asarray(np.where(sizes[labels + 1] >= 8, labels, -1)[which])


def _dbscan(points: Array, reach: float) -> Array:
    """A point with two others within reach is a core. Cores that reach each other, and what they reach, are one."""
    a, b = KDTree(points).query_pairs(reach * (1 - 1e-9), output_type="ndarray").T
    is_core = np.bincount(np.append(a, b), minlength=len(points)) >= 2
    joins = is_core[a] & is_core[b]
    labels = connected_components(coo_matrix((joins[joins], (a[joins], b[joins])), (len(points),) * 2), False)[1]
    labels[is_core], labels[~is_core] = np.unique(labels[is_core], return_inverse=True)[1], -1
    for core, border in ((a, b), (b, a)):
        reached = is_core[core] & ~is_core[border]
        labels[border[reached]] = labels[core[reached]]
    return np.asarray(labels)
