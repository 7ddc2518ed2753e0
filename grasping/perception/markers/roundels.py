"""Finds plates of four roundels: black rings around white holes, after WhyCon (Krajník et al. 2014).

The rings stand on the corners of a square. Each hole is large or small, and their pattern gives both the plate's id
and which corner is the first.
"""

import math
import statistics
from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from grasping.compiled import compiled
from grasping.errors import BadInput
from grasping.geometry.poses import Array
from grasping.perception.camera.sampling import sample

# As shares of the pattern's side.
SPREAD, _DIAMETER = 0.56, 0.44
_SMALL_HOLE, _LARGE_HOLE = 0.36, 0.6  # of the ring's diameter
_LARGE = ((True, False, False, False), (True, True, False, False), (True, True, True, False))  # by id
_SAMPLES, _SPACING = 40, 1.3 / 39  # along a ray, in the ring's radii
_RAYS = np.array([(np.cos(turn), np.sin(turn)) for turn in np.radians(range(0, 360, 10))])
_MOST_RINGS = 60


@dataclass(frozen=True)
class Ring:
    """`axes` takes the unit circle onto its outer ellipse, and `hole` is the inner one's share of that."""

    centre: Array
    axes: Array
    hole: float


def plate_picture(plate_id: int, side: int) -> Array:
    """The pattern in grey, `side` pixels across, within a white border of an eighth of that."""
    if plate_id >= len(_LARGE):
        raise BadInput(f"markers.tags: roundels have the ids 0 to {len(_LARGE) - 1}, not {plate_id}")
    y, x = (np.indices((side * 5 // 4,) * 2) + 0.5) / side - 5 / 8
    picture = np.ones(x.shape)
    for (right, down), large in zip(((-1, -1), (1, -1), (1, 1), (-1, 1)), _LARGE[plate_id], strict=True):
        radius = np.hypot(x - right * SPREAD / 2, y - down * SPREAD / 2)
        hole = _DIAMETER / 2 * (_LARGE_HOLE if large else _SMALL_HOLE)
        picture *= np.clip(0.5 + side * np.maximum(radius - _DIAMETER / 2, hole - radius), 0, 1)
    return np.rint(255 * picture).astype(np.uint8)


def find_plates(grey: Array) -> list[tuple[int, Array]]:
    """Each plate's id, and its rings' centres clockwise from the top left."""
    rings, plates = find_rings(grey), {}
    for ring in rings:
        # Seen in the ring's own ellipse, its plate is a square again.
        gaps = [np.hypot(*np.linalg.solve(ring.axes, other.centre - ring.centre)) for other in rings]
        side = 2 * SPREAD / _DIAMETER
        near = [rings[index] for index in np.argsort(gaps)[:7] if 0.7 * side < gaps[index] < 1.8 * side]
        for others in combinations(near, 3):
            if plate := _plate([ring, *others]):
                plates[plate[0], tuple(plate[1][0])] = plate
    return list(plates.values())


def follow_plate(grey: Array, expected: Array) -> tuple[int, Array] | None:
    """The plate whose rings' holes lie on the `expected` centres, with no search."""
    rings = []
    for index, centre in enumerate(expected):
        axes = (expected[[(index + 1) % 4, index - 1]] - centre).T * _DIAMETER / (2 * SPREAD)
        ring = _sharpened(grey, centre, axes)
        if ring and np.hypot(*(ring.centre - centre)) > 0.7:
            ring = _sharpened(grey, ring.centre, ring.axes)
        if ring is None:
            return None
        rings.append(ring)
    return _plate(rings)


def find_rings(grey: Array) -> list[Ring]:
    """Dark blobs with one light hole at their middle, at two thresholds, and then to a fraction of a pixel."""
    rings: list[Ring] = []
    for block in (15, 61):
        dark = cv2.adaptiveThreshold(grey, 255, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY_INV, block, 8)
        contours, family = cv2.findContours(dark, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
        for contour, (_, _, child, _) in zip(contours, () if family is None else family[0], strict=True):
            if child < 0 or len(contour) < 14 or len(rings) >= _MOST_RINGS:
                continue
            centre, axes = _ellipse(contour.reshape(-1, 2))
            is_ellipse = 0.9 < cv2.contourArea(contour) / max(np.pi * _area(axes), 1e-6) < 1.1
            is_new = all(np.hypot(*(ring.centre - centre)) > 2 for ring in rings)
            if is_ellipse and is_new and (ring := _sharpened(grey, centre, axes)):
                rings.append(ring)
    return rings


def _ellipse(points: Array) -> tuple[Array, Array]:
    centre, diameters, degrees = cv2.fitEllipseDirect(points.astype(np.float32))
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array(centre), np.array([[cos, -sin], [sin, cos]]) * np.array(diameters) / 2


def _sharpened(grey: Array, centre: Array, axes: Array) -> Ring | None:
    """Ellipses through the places where rays from the middle cross half of the ring's contrast, inside and out."""
    rays = _RAYS @ axes.T
    values = _profiles(grey, centre, rays)
    darkest, paper = values.min(axis=1), _median(values[:, -4:].max(axis=1))
    inside, outside = _crossings(values, (darkest + paper) / 2, centre, rays)
    if len(outside) < 0.85 * len(rays) or _median(darkest) > 0.65 * paper:
        return None
    (inner, inner_axes), (outer, outer_axes) = _ellipse(inside), _ellipse(outside)
    if not (area := _area(outer_axes)) > 1:
        return None
    hole, to_circle = math.sqrt(_area(inner_axes) / area), outer_axes / (outer_axes**2).sum(axis=0)
    stray = np.abs(np.hypot(*((outside - outer) @ to_circle).T) - 1).max()
    if not 0.2 < hole < 0.75 or stray > 0.13 or math.hypot(*(inner - outer) @ to_circle) > 0.15:
        return None
    # In perspective an ellipse's middle is off its circle's, but the smaller one's less so.
    return Ring((inner + outer) / 2, outer_axes, hole)


@compiled("u1[:, :], f8[:], f8[:, :]")
def _profiles(grey: Array, centre: Array, rays: Array) -> Array:
    values = np.empty((len(rays), _SAMPLES))
    for ray, index in np.ndindex(values.shape):
        radius = index * _SPACING
        values[ray, index] = sample(grey, centre[0] + radius * rays[ray, 0], centre[1] + radius * rays[ray, 1])
    return values


@compiled("f8[:, :], f8[:], f8[:], f8[:, :]")
def _crossings(values: Array, levels: Array, centre: Array, rays: Array) -> Array:
    """(2, n, 2): where each ray first falls below its level and last rises above it, if it starts and ends above."""
    points, count = np.empty((2, len(rays), 2)), 0
    for ray in range(len(rays)):
        first, last = -1, -1
        for index in range(_SAMPLES):
            if values[ray, index] < levels[ray]:
                first, last = index if first < 0 else first, index
        if first > 0 and last < _SAMPLES - 1:
            for side, index in enumerate((first - 1, last)):
                share = (values[ray, index] - levels[ray]) / (values[ray, index] - values[ray, index + 1])
                for axis in range(2):
                    points[side, count, axis] = centre[axis] + (index + share) * _SPACING * rays[ray, axis]
            count += 1
    return points[:, :count]


def _area(axes: Array) -> float:
    """As a multiple of π."""
    (a, b), (c, d) = axes.tolist()
    return abs(a * d - b * c)


def _median(values: Array) -> float:
    """Quicker than NumPy's, for a few."""
    return float(statistics.median(values.tolist()))


def _plate(rings: list[Ring]) -> tuple[int, Array] | None:
    middle = np.mean([ring.centre for ring in rings], axis=0)
    rings = sorted(rings, key=lambda ring: float(np.arctan2(*(ring.centre - middle)[::-1])))
    centres = np.array([ring.centre for ring in rings])
    for index, ring in enumerate(rings):  # its ellipse must make the two sides that meet at it equal and square
        sides = np.linalg.solve(ring.axes, (centres[[index - 1, (index + 1) % 4]] - ring.centre).T)
        if np.abs(sides.T @ sides / (2 * SPREAD / _DIAMETER) ** 2 - np.eye(2)).max() > 0.4:
            return None
    large = np.array([ring.hole > (_SMALL_HOLE + _LARGE_HOLE) / 2 for ring in rings])
    for shift in range(4):
        if (pattern := tuple(np.roll(large, shift).tolist())) in _LARGE:
            return _LARGE.index(pattern), np.roll(centres, shift, axis=0)
    return None
