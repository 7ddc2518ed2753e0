"""Writes meshes and pictures as the files that an engine loads."""

import tempfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import cv2
import numpy as np
import trimesh

from grasping.geometry.poses import Array

# The engines cache by file name, so no name is used twice in a process.
_serial = count()
_CREASE = np.cos(np.radians(40))


class Assets:
    """A temporary folder of such files."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="grasping-")

    def text(self, content: str, suffix: str) -> Path:
        path = self.path(suffix)
        path.write_text(content, encoding="utf-8")
        return path

    def picture(self, rgb: Array) -> Path:
        path = self.path(".png")
        path.write_bytes(cv2.imencode(".png", rgb[..., ::-1])[1].tobytes())
        return path

    def surface(self, mesh: trimesh.Trimesh, uv: Array | None = None) -> Path:
        """A mesh to draw."""
        corners = corners_of(mesh, uv)
        faces = np.repeat(np.arange(1, len(corners) + 1), 3).reshape(-1, 9)
        rows = [
            _rows("v %.6f %.6f %.6f", corners[:, :3]),
            _rows("vn %.4f %.4f %.4f", corners[:, 3:6]),
            _rows("vt %.5f %.5f", corners[:, 6:]),
            _rows("f %d/%d/%d %d/%d/%d %d/%d/%d", faces),
        ]
        path = self.text("".join(rows), ".obj")
        np.save(path.with_suffix(".npy"), corners)  # which is far quicker to read
        return path

    def hulls(self, pieces: Sequence[Array]) -> Path:
        """Convex pieces as the named objects of one file, which PyBullet makes one compound shape."""
        rows, first = [], 1
        for index, piece in enumerate(pieces):
            hull = trimesh.convex.convex_hull(piece)
            rows += [
                f"o piece{index}\n",
                _rows("v %.6f %.6f %.6f", hull.vertices),
                _rows("f %d %d %d", hull.faces + first),
            ]
            first += len(hull.vertices)
        return self.text("".join(rows), ".obj")

    def path(self, suffix: str) -> Path:
        return Path(self._folder.name) / f"{next(_serial)}{suffix}"

    def close(self) -> None:
        self._folder.cleanup()


def corners_of(mesh: trimesh.Trimesh, uv: Array | None = None) -> Array:
    """For each corner of each triangle, its position, its normal and its place in a picture.

    The surface is smooth except at creases. By default a picture spans it as seen from above and aside.
    """
    places = np.asarray(mesh.triangles).reshape(-1, 3)
    flat = np.repeat(mesh.face_normals, 3, axis=0)
    smooth = np.asarray(mesh.vertex_normals)[mesh.faces].reshape(-1, 3)
    normals = np.where((flat * smooth).sum(axis=1, keepdims=True) > _CREASE, smooth, flat)
    if uv is None:
        share = (places - mesh.bounds[0]) / np.maximum(mesh.extents, 1e-9)
        lying = np.abs(flat[:, 2:]) > 0.98
        uv = np.where(lying, share[:, :2], np.column_stack([share[:, :2].mean(axis=1), share[:, 2]]))
    else:  # by face and corner, or by vertex
        uv = (uv if uv.ndim == 3 else uv[mesh.faces]).reshape(-1, 2)
    return np.hstack([places, normals, uv])


def written_corners(path: Path) -> Array:
    """Those of a file that `Assets.surface` wrote, or of any other mesh."""
    if (stored := path.with_suffix(".npy")).is_file():
        return np.asarray(np.load(stored))
    mesh = trimesh.load_mesh(path)
    return corners_of(mesh, getattr(mesh.visual, "uv", None))


def _rows(pattern: str, values: Array) -> str:
    return ((pattern + "\n") * len(values)) % tuple(np.asarray(values).ravel().tolist())
