"""A known object as triangles and edges, and what of it a camera sees."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, cross, length, transform

SIDES = 40  # of a circle: the outline is then true to 0.3% of the radius
_CREASE = np.cos(np.radians(28))
_NEAREST = 0.01
_MOST_SITES = 260
_MOST_PAIRS = 2_000_000  # of rays and triangles that are tested at once

Polygon = Array  # its corners in order, (n, 3); two make a bare line


@dataclass(frozen=True)
class Sites:
    """Points on visible edges and their directions, in the object's frame. `rim` marks those on its outline."""

    points: Array
    directions: Array
    rim: Array

    def __getitem__(self, chosen: Array) -> "Sites":
        return Sites(self.points[chosen], self.directions[chosen], self.rim[chosen])


@dataclass(frozen=True)
class Wireframe:
    """Faces have two sides, so their winding does not matter.

    A row of `edges` holds an edge's two vertices, and one more of the face on each side. An edge that is not
    `sharp` shows only while it is part of the outline.
    """

    vertices: Array
    triangles: Array
    edges: Array
    sharp: Array

    @cached_property
    def centre(self) -> Array:
        return np.asarray(self.vertices.min(axis=0) + self.size / 2)

    @cached_property
    def size(self) -> Array:
        return np.asarray(np.ptp(self.vertices, axis=0))

    def stretched(self, factors: Array | float) -> "Wireframe":
        return replace(self, vertices=self.vertices * factors)

    def surface(self, spacing: float) -> Array:
        """Points on its faces, about `spacing` apart."""
        parts = [self.vertices]
        for a, b, c in self.vertices[self.triangles]:
            a, b, c = min(((a, b, c), (b, c, a), (c, a, b)), key=lambda corners: -length(corners[1] - corners[2]))
            u, v = np.meshgrid(*(np.linspace(0, 1, int(length(end - a) / spacing) + 2) for end in (b, c)))
            within = u + v <= 1
            parts.append(a + u[within, None] * (b - a) + v[within, None] * (c - a))
        points = np.vstack(parts)
        return points[np.unique(np.round(points / (0.8 * spacing)), axis=0, return_index=True)[1]]

    def sites(self, camera_T_object: Array, camera: Intrinsics, spacing: float, margin: float = 3.0) -> Sites:
        """Sites about `spacing` pixels apart, at least `margin` inside the image."""
        local = transform(camera_T_object, self.vertices)
        a, b, left, right = local[self.edges.T]
        plane = cross(a, b)
        rim = (plane * left).sum(axis=1) * (plane * right).sum(axis=1) >= -1e-24
        shown = np.flatnonzero((rim | self.sharp) & (np.minimum(a[:, 2], b[:, 2]) > _NEAREST))
        spans = np.hypot(*(camera.project(a[shown]) - camera.project(b[shown])).T).clip(max=2 * camera.width)
        ends = np.cumsum(spans)
        spacing = max(spacing, spans.sum() / _MOST_SITES)
        along = np.arange(spacing / 2, spans.sum(), spacing)
        which = np.searchsorted(ends, along)
        share, edge = 1 - (ends[which] - along) / spans[which], shown[which]
        start, end = self.vertices[self.edges[edge, :2].T]
        sites = Sites(start + share[:, None] * (end - start), end - start, rim[edge])
        points = transform(camera_T_object, sites.points)
        inside = camera.border_distance(camera.project(points)) >= margin
        return sites[inside & ~self.hides(camera_T_object, points)]

    def hides(self, camera_T_object: Array, points: Array) -> Array:
        """Whether a face lies between the camera and each point, which is given in the camera's frame."""
        slack = 0.01 * length(self.size) / np.maximum(points[:, 2], _NEAREST)
        duals = self._duals(camera_T_object)
        if duals.size == 0 or len(points) == 0:
            return np.zeros(len(points), bool)
        return np.asarray(np.concatenate([each.max(axis=0) for each in _nearness(duals, points)]) * (1 - slack) > 1)

    def cast(self, camera_T_object: Array, rays: Array) -> tuple[Array, Array]:
        """The multiple of each ray at which it first meets a face, or infinity, and the cosine at which it does."""
        duals = self._duals(camera_T_object)
        if duals.size == 0 or len(rays) == 0:
            return np.full(len(rays), np.inf), np.zeros(len(rays))
        parts = [(each.max(axis=0), each.argmax(axis=0)) for each in _nearness(duals, rays)]
        near, faces = map(np.concatenate, zip(*parts, strict=True))
        cosines = near / np.linalg.norm(duals.sum(axis=0)[faces], axis=1) / np.linalg.norm(rays, axis=1)
        return np.where(near > 0, 1 / np.maximum(near, 1e-12), np.inf), cosines

    def _duals(self, camera_T_object: Array) -> Array:
        """(3, triangles, 3): what turns a ray into its shares of each triangle's corners."""
        corners = transform(camera_T_object, self.vertices).take(self._rounds, axis=0)
        duals = cross(corners[1:4].reshape(-1, 3), corners[2:].reshape(-1, 3)).reshape(3, -1, 3)
        volumes = (corners[0] * duals[0]).sum(axis=1)
        solid = np.abs(volumes) > 1e-15
        return np.asarray(duals[:, solid] / volumes[solid, None])

    @cached_property
    def _rounds(self) -> Array:
        return np.asarray(self.triangles.T[[0, 1, 2, 0, 1]])


def _nearness(duals: Array, rays: Array) -> Iterator[Array]:
    """(triangles, rays), in batches. A ray is a sum of three corners, and meets them if no share is negative."""
    batch = _MOST_PAIRS // duals.shape[1] + 1
    for first in range(0, len(rays), batch):
        a, b, c = duals @ rays[first : first + batch].T
        yield (a + b + c) * (np.minimum(np.minimum(a, b), c) >= -1e-9)


def wireframe(polygons: Iterable[Polygon]) -> Wireframe:
    """Corners that coincide are joined, so that neighbouring faces share their edge."""
    numbers: dict[tuple[float, ...], int] = {}
    triangles: list[tuple[int, int, int]] = []
    wings: dict[tuple[int, int], list[int]] = defaultdict(list)
    for polygon in polygons:
        ring = list(dict.fromkeys(numbers.setdefault(tuple(at), len(numbers)) for at in polygon.round(7).tolist()))
        if len(ring) == 2:
            wings[min(ring), max(ring)] += []
        sides = {frozenset(pair) for pair in zip(ring, ring[1:] + ring[:1], strict=True)}
        corners = polygon[np.sort(np.unique(polygon.round(7) + 0.0, axis=0, return_index=True)[1])]
        for ear in _ears(corners):
            i, j, k = (ring[corner] for corner in ear)
            triangles.append((i, j, k))
            for start, end, wing in ((i, j, k), (j, k, i), (k, i, j)):
                if frozenset((start, end)) in sides:
                    wings[min(start, end), max(start, end)].append(wing)
    vertices = np.array(list(numbers)).reshape(-1, 3)
    edges = np.array([(*ends, *(2 * (beside or [ends[0]]))[:2]) for ends, beside in wings.items()], int).reshape(-1, 4)
    a, b, left, right = vertices[edges.T]
    first, second = cross(b - a, left - a), cross(right - a, b - a)
    smooth = (first * second).sum(axis=1) > _CREASE * np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    return Wireframe(vertices, np.array(triangles, int).reshape(-1, 3), edges, ~smooth)


def _ears(corners: Array) -> list[tuple[int, int, int]]:
    """Triangles that fill a flat polygon, concave or not."""
    normal = cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)
    left, ears = list(range(len(corners))), []

    def is_ear(at: int) -> bool:
        ear = corners[[left[at - 2], left[at - 1], left[at]]]
        inward = np.cross(normal, np.roll(ear, -1, axis=0) - ear)
        depths = corners[left] @ inward.T - (ear * inward).sum(axis=1)
        return bool(depths[at, 0] > 1e-18 and not (depths > 1e-15).all(axis=1).any())

    while len(left) >= 3 and (at := next(filter(is_ear, range(len(left))), None)) is not None:
        ears.append((left[at - 2], left[at - 1], left[at]))
        del left[at - 1]
    return ears


def cuboid(size: Sequence[float]) -> list[Polygon]:
    """The faces of a box that stands on z = 0, centred on the z axis."""
    foot = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) * np.array(size) / 2
    return [foot, foot + (0, 0, size[2]), *_walls(foot, foot + (0, 0, size[2]))]


def circle(radius: float, height: float = 0.0) -> Polygon:
    turn = np.linspace(0, 2 * np.pi, SIDES, endpoint=False)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), np.full(SIDES, height)])


def turned(outline: Sequence[Sequence[float]]) -> list[Polygon]:
    """The faces of a solid of revolution about z, from pairs of a diameter and a height. Both ends are closed."""
    rings = [circle(diameter / 2, height) for diameter, height in outline]
    return [rings[0], rings[-1], *(wall for pair in zip(rings, rings[1:], strict=False) for wall in _walls(*pair))]


def _walls(low: Polygon, high: Polygon) -> list[Polygon]:
    return list(np.stack([low, np.roll(low, -1, axis=0), np.roll(high, -1, axis=0), high], axis=1))
