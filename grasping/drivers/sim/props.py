"""The things of Gridseth's tasks, at the sizes in his thesis. Each stands on z = 0."""

from collections.abc import Sequence

import numpy as np
import trimesh
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection

from grasping.drivers.sim.shapes import Shape, joined, turned
from grasping.geometry.poses import Array

_MARGIN = 0.001  # PyBullet makes every hull this much larger, which would close a tight opening
_STAVES = 12


def _exact(parts: Sequence[trimesh.Trimesh]) -> Shape:
    shape = joined(parts)
    return Shape(shape.surface, tuple(_inset(piece) for piece in shape.pieces))


def _inset(piece: Array) -> Array:
    faces = np.unique(ConvexHull(piece).equations.round(7), axis=0)
    deepest = linprog(
        [0, 0, 0, -1], np.column_stack([faces[:, :3], np.ones(len(faces))]), -faces[:, 3], bounds=(None, None)
    ).x
    faces[:, 3] += min(_MARGIN, 0.9 * deepest[3])
    return np.asarray(HalfspaceIntersection(faces, deepest[:3]).intersections)


def _box(size: Sequence[float], x: float = 0.0, y: float = 0.0, z: float = 0.0) -> trimesh.Trimesh:
    """Its underside's middle is at x, y, z."""
    return trimesh.creation.box(size).apply_translation((x, y, z + size[2] / 2))


def _rod(diameter: float, low: float, high: float) -> trimesh.Trimesh:
    return turned([(0, low), (diameter / 2, low), (diameter / 2, high), (0, high)])


def _tube(inner: float, outer: float, low: float, high: float) -> list[trimesh.Trimesh]:
    """Staves, which overlap so that no groove is left between them."""
    wall, width = (outer - inner) / 2, outer * np.tan(np.pi / _STAVES)
    stave = _box((wall, width, high - low), (inner + wall) / 2, 0, low)
    turns = (trimesh.transformations.rotation_matrix(2 * np.pi * n / _STAVES, (0, 0, 1)) for n in range(_STAVES))
    return [stave.copy().apply_transform(turn) for turn in turns]


def _frame(opening: float, outer: float, low: float, high: float) -> list[trimesh.Trimesh]:
    wall, off, tall = (outer - opening) / 2, (outer + opening) / 4, high - low
    return [
        part
        for side in (-off, off)
        for part in (_box((wall, outer, tall), side, 0, low), _box((opening, wall, tall), 0, side, low))
    ]


def slab(size: Sequence[float]) -> Shape:
    return _exact([_box(size)])


def can(diameter: float, height: float) -> Shape:
    return _exact([_rod(diameter, 0, height)])


def jar() -> Shape:
    """With its lid on, it is 147 mm tall."""
    return _exact([turned([(0, 0), (0.036, 0), (0.036, 0.115), (0.029, 0.127), (0.029, 0.132), (0, 0.132)])])


def screw() -> Shape:
    return _exact([_rod(0.005, 0, 0.018), _rod(0.00805, 0.018, 0.02412)])


def screw_base() -> Shape:
    """A screw that stands in its hole, 15 mm up, shows 19.12 mm."""
    return _exact([_box((0.04, 0.04, 0.015)), *_frame(0.006, 0.04, 0.015, 0.02)])


def marker() -> Shape:
    """Its tip is its origin. It has a flat grip, since the fingertips' hard edges would roll a round one."""
    cone = turned([(0, 0.004), (0.00125, 0.004), (0.00475, 0.016), (0.00475, 0.095), (0, 0.095)])
    return _exact([_rod(0.0025, 0, 0.006), cone, _box((0.018, 0.0095, 0.05), 0, 0, 0.09)])


def cap() -> Shape:
    """A marker's cap on a stand. Its rim is 60 mm up."""
    return _exact([_box((0.05, 0.05, 0.012)), *_tube(0.0099, 0.0145, 0.012, 0.06)])


def sorter() -> Shape:
    """A box with a square opening for the cube, 50 mm up."""
    return _exact([_box((0.1, 0.1, 0.01)), *_frame(0.0346, 0.1, 0.01, 0.05)])


def thread() -> Shape:
    """Taut along y, 30 mm up, between two posts."""
    posts = [_box((0.018, 0.006, 0.04), 0, side + 0.003) for side in (-0.11, 0.11)]
    return joined([trimesh.creation.cylinder(0.0005, segment=[(0, -0.104, 0.03), (0, 0.11, 0.03)], sections=8), *posts])


def knife() -> Shape:
    """Along y, with the middle of its edge at the origin."""
    return _exact(
        [
            _box((0.0025, 0.1, 0.018)),
            _box((0.009, 0.085, 0.018), 0, 0.0925, 0.012),
            _box((0.0025, 0.02, 0.02), 0, 0.05, 0.004),
        ]
    )
