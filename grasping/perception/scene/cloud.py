"""Point-cloud primitives, from Open3D."""

import ctypes
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from grasping.geometry.poses import Array


@cache
def _open3d() -> Any:
    with suppress(ImportError, OSError):  # Open3D links to libusb, which servers often lack
        import libusb_package

        ctypes.CDLL(str(libusb_package.get_library_path()), mode=ctypes.RTLD_GLOBAL)
    import open3d

    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    return open3d


def _cloud(points: Array) -> Any:
    open3d = _open3d()
    return open3d.geometry.PointCloud(open3d.utility.Vector3dVector(np.array(points, dtype=float, order="C")))


def decimated(vertices: Array, faces: Array, count: int) -> tuple[Array, Array]:
    """A mesh of much the same shape with about `count` triangles."""
    open3d = _open3d()
    points, triangles = np.array(vertices, float), np.array(faces, np.int32)
    mesh = open3d.geometry.TriangleMesh(open3d.utility.Vector3dVector(points), open3d.utility.Vector3iVector(triangles))
    mesh = mesh.simplify_quadric_decimation(count)
    return np.array(mesh.vertices), np.array(mesh.triangles)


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
        _open3d().utility.random.seed(0)
        sample = _cloud(points[:: len(points) // 2000 + 1])
        model, _ = sample.segment_plane(tolerance, 3, 120, probability=1.0)
        normal, offset = np.array(model[:3]), float(model[3])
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


def voxels(points: Array, size: float) -> Array:
    """One point for each occupied cube, in an order that does not depend on Open3D's hashing."""
    if len(points) == 0:
        return points
    thinned = np.array(_cloud(points).voxel_down_sample(size).points)
    return thinned[np.lexsort(thinned.T)]


def footprints(points: Array, gap: float) -> Array:
    """A cluster number for each point, or -1 for a stray one. Clusters are at least `gap` apart seen from above."""
    if len(points) == 0:
        return np.zeros(0, int)
    cell = gap / 3
    cells, which, counts = np.unique(np.round(points[:, :2] / cell), axis=0, return_inverse=True, return_counts=True)
    labels = np.array(_cloud(np.column_stack([cells * cell, np.zeros(len(cells))])).cluster_dbscan(gap, 3))
    sizes = np.bincount(labels + 1, weights=counts)
    return np.asarray(np.where(sizes[labels + 1] >= 8, labels, -1)[which.ravel()])


class Raycaster:
    def __init__(self, vertices: Array, faces: Array) -> None:
        self._scene = _open3d().t.geometry.RaycastingScene(nthreads=1)
        self._scene.add_triangles(
            *map(_open3d().core.Tensor, (np.array(vertices, np.float32), np.array(faces, np.uint32)))
        )

    def cast(self, origin: Array, directions: Array) -> tuple[Array, Array]:
        """How many times its direction each ray goes, or infinity; and the normal there."""
        rays = np.column_stack([np.broadcast_to(origin, directions.shape), directions]).astype(np.float32)
        hits = self._scene.cast_rays(_open3d().core.Tensor(rays), nthreads=1)
        return hits["t_hit"].numpy(), hits["primitive_normals"].numpy()
