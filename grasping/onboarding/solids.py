"""A link's shapes as meshes: convex ones that collide quickly, and light ones that draw quickly."""

import logging
from itertools import pairwise
from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial import ConvexHull, QhullError

from grasping.errors import BadInput
from grasping.files import check_size
from grasping.geometry.decimation import decimated
from grasping.geometry.poses import Array
from grasping.robot.solids import solid_of as solid_of
from grasping.robot.urdf import MAX_MESH_BYTES

_LARGEST_M = 5.0
_MOST_FACES, _MOST_PIECES = 1200, 4
_SLAB_M, _JOINED = 0.008, 1.12
_COUNT = 110
_HEIGHTS, _TURNS = np.linspace(-1, 1, _COUNT), np.arange(_COUNT) * np.pi * (3 - np.sqrt(5))
_SPIRAL = np.column_stack(
    [np.sqrt(1 - _HEIGHTS**2) * np.cos(_TURNS), np.sqrt(1 - _HEIGHTS**2) * np.sin(_TURNS), _HEIGHTS]
)
_DIRECTIONS = np.vstack([np.eye(3), -np.eye(3), _SPIRAL])


def read_mesh(path: Path, scale: Array) -> trimesh.Trimesh:
    """Only a COLLADA file has a unit of its own, which ROS obeys."""
    check_size(path, MAX_MESH_BYTES)
    logging.getLogger("trimesh").setLevel(logging.CRITICAL)
    try:
        scene = trimesh.load_scene(path, skip_materials=True)
        parts = [part for part in scene.dump() if isinstance(part, trimesh.Trimesh) and len(part.faces)]
        mesh = trimesh.util.concatenate([trimesh.Trimesh(part.vertices, part.faces) for part in parts])
        unit = trimesh.units.unit_conversion(parts[0].units, "meters") if path.suffix.casefold() == ".dae" else 1.0
    except Exception as error:  # each format's reader has errors of its own
        raise BadInput(f"{path}: not a mesh that can be read ({error!s:.80})") from None
    if not parts:
        raise BadInput(f"{path}: not a mesh that can be read (it has no faces)")
    mesh.apply_transform(np.diag([*scale * unit, 1.0]))
    if not mesh.extents.max() < _LARGEST_M:
        raise BadInput(
            f'{path}: it is {mesh.extents.max():.0f} m long. Is it millimetres? Then give it scale="0.001 0.001 0.001"'
        )
    return mesh


def hulls(mesh: trimesh.Trimesh) -> list[trimesh.Trimesh]:
    """One for each separate piece, if they are few. A flat piece has none."""
    pieces = trimesh.graph.connected_components(mesh.edges, nodes=np.arange(len(mesh.vertices)), engine="scipy")
    parts = [mesh.vertices[piece] for piece in pieces] if len(pieces) <= _MOST_PIECES else [mesh.vertices]
    return [hull for hull in map(_hull, parts) if hull is not None]


def slabs(mesh: trimesh.Trimesh, along: Array) -> list[trimesh.Trimesh]:
    """Hulls of the mesh between planes across a direction. Neighbours are joined where little is added by that."""
    heights, ends = mesh.vertices @ along, mesh.edges_unique
    cuts = np.linspace(heights.min(), heights.max(), int(np.clip(np.ptp(heights) / _SLAB_M, 1, 24)) + 1)
    (a, b), (low, high) = mesh.vertices[ends.T], heights[ends.T]

    def between(start: float, end: float) -> trimesh.Trimesh | None:
        points = [mesh.vertices[(heights >= start) & (heights <= end)]]
        for cut in (start, end):
            crosses = (low < cut) != (high < cut)
            points.append(a[crosses] + ((cut - low[crosses]) / (high - low)[crosses])[:, None] * (b - a)[crosses])
        return _hull(np.vstack(points))

    pieces, start, apart = list[trimesh.Trimesh](), cuts[0], 0.0
    for here, there in pairwise(cuts):
        if (slab := between(here, there)) is None:
            continue
        joined = between(start, there) if pieces else None
        if joined is not None and joined.volume < _JOINED * (apart + slab.volume):
            pieces[-1], apart = joined, apart + slab.volume
        else:
            pieces, start, apart = [*pieces, slab], here, slab.volume
    return pieces


def _hull(points: Array) -> trimesh.Trimesh | None:
    """With few corners. A flat piece has none."""
    try:
        corners = points[ConvexHull(points).vertices]
        rounded = (corners - corners.mean(axis=0)) / np.ptp(corners, axis=0)
        outermost = np.concatenate([(each @ _DIRECTIONS.T).argmax(axis=0) for each in (rounded, corners)])
        return trimesh.convex.convex_hull(corners[np.unique(outermost)])
    except (QhullError, ValueError):
        return None


def lightened(mesh: trimesh.Trimesh) -> trimesh.Trimesh:
    if len(mesh.faces) > _MOST_FACES:
        mesh = trimesh.Trimesh(*decimated(mesh.vertices, mesh.faces, _MOST_FACES))
    mesh = mesh.copy()
    mesh.unmerge_vertices()  # so that edges stay sharp
    return mesh
