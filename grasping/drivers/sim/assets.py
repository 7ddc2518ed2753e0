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
        """A mesh to draw, smooth except at creases. By default a picture spans it as seen from above and aside."""
        corners = np.asarray(mesh.triangles).reshape(-1, 3)
        flat = np.repeat(mesh.face_normals, 3, axis=0)
        smooth = np.asarray(mesh.vertex_normals)[mesh.faces].reshape(-1, 3)
        normals = np.where((flat * smooth).sum(axis=1, keepdims=True) > _CREASE, smooth, flat)
        if uv is None:
            share = (corners - mesh.bounds[0]) / np.maximum(mesh.extents, 1e-9)
            lying = np.abs(flat[:, 2:]) > 0.98
            uv = np.where(lying, share[:, :2], np.column_stack([share[:, :2].mean(axis=1), share[:, 2]]))
        else:  # by face and corner, or by vertex
            uv = (uv if uv.ndim == 3 else uv[mesh.faces]).reshape(-1, 2)
        faces = np.repeat(np.arange(1, len(corners) + 1), 3).reshape(-1, 9)
        rows = [
            _rows("v %.6f %.6f %.6f", corners),
            _rows("vn %.4f %.4f %.4f", normals),
            _rows("vt %.5f %.5f", uv),
            _rows("f %d/%d/%d %d/%d/%d %d/%d/%d", faces),
        ]
        return self.text("".join(rows), ".obj")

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


def _rows(pattern: str, values: Array) -> str:
    return ((pattern + "\n") * len(values)) % tuple(np.asarray(values).ravel().tolist())
