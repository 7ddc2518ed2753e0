"""Household shapes as meshes. Each stands on z = 0 with its axis on z."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import trimesh

from grasping.geometry.poses import Array

SIDES = 32


@dataclass(frozen=True)
class Shape:
    """What the camera sees, and the convex pieces that the physics feels."""

    surface: trimesh.Trimesh
    pieces: tuple[Array, ...]

    @cached_property
    def centre_of_mass(self) -> Array:
        """As if the pieces were solid and of one material."""
        hulls = [trimesh.convex.convex_hull(piece) for piece in self.pieces]
        return np.asarray(
            np.average([hull.center_mass for hull in hulls], axis=0, weights=[hull.volume for hull in hulls])
        )

    @cached_property
    def is_ball(self) -> bool:
        radii = np.linalg.norm(self.surface.convex_hull.triangles_center - self.centre_of_mass, axis=1)
        return bool(
            radii.min() > 0.8 * radii.max()
            and self.surface.extents.min() > 0.8 * self.surface.extents.max()
            and len(radii) > 50
        )

    def scaled(self, factor: float) -> "Shape":
        return Shape(self.surface.copy().apply_scale(factor), tuple(piece * factor for piece in self.pieces))


def turned(outline: Sequence[tuple[float, float]]) -> trimesh.Trimesh:
    """The solid of revolution of (radius, height) points."""
    return trimesh.creation.revolve(np.array(outline), sections=SIDES)


def joined(parts: Sequence[trimesh.Trimesh]) -> Shape:
    surface = trimesh.util.concatenate(list(parts))
    assert isinstance(surface, trimesh.Trimesh)
    return Shape(surface, tuple(np.array(part.convex_hull.vertices) for part in parts))


def bottle(diameter: float, height: float, shoulder: float = 0.68, neck: float = 0.4) -> Shape:
    """`shoulder` is a share of the height, and `neck` a share of the diameter."""
    r, low, high = diameter / 2, shoulder * height, (shoulder + 0.6 * (1 - shoulder)) * height
    middle = (r * (0.7 + 0.3 * neck), (low + high) / 2)
    body = [(0, 0), (r - 0.003, 0), (r, 0.004), (r, low), middle, (r * neck, high), (0, high)]
    cap = (high + height) / 2
    top = [(0, high), (r * neck, high), (r * neck, cap), (r * neck * 1.15, cap), (r * neck * 1.15, height), (0, height)]
    return joined([turned(body), turned(top)])


def cup(diameter: float, height: float, taper: float = 1.0, handle: float = 0.0) -> Shape:
    """`taper` is the foot's share of the rim's diameter. The handle stands out along x by `handle` metres."""
    rim, foot, wall = diameter / 2, diameter / 2 * taper, 0.003
    parts = [turned([(0, 0), (foot, 0), (rim, height), (rim - wall, height), (foot - wall, 0.006), (0, 0.006)])]
    if handle:
        angles = np.linspace(-np.pi / 2, np.pi / 2, 7)
        heights = height * (0.52 + 0.28 * np.sin(angles))
        thickness = 0.06 * diameter
        radii = foot + (rim - foot) * heights / height - wall + (handle + wall - thickness) * np.cos(angles)
        knots = np.column_stack([radii, np.zeros(7), heights])
        parts += [trimesh.creation.cylinder(thickness, segment=knots[i : i + 2], sections=8) for i in range(6)]
    return joined(parts)


def ball(diameter: float, squash: float = 1.0) -> Shape:
    """A fruit: round, with a small flat at each pole to rest on."""
    angles = np.linspace(-1.37, 1.37, 15)
    r, z = diameter / 2 * np.cos(angles), diameter / 2 * squash * (1 + np.sin(angles) / np.sin(1.37))
    return joined([turned([(0, 0), *zip(r, z, strict=True), (0, z[-1])])])


def block(size: Sequence[float]) -> Shape:
    return joined([trimesh.creation.box(size).apply_translation((0, 0, size[2] / 2))])


def frustum(diameter: float, height: float, top: float) -> Shape:
    """A closed can or cone; `top` is the lid's share of the foot's diameter."""
    return joined([turned([(0, 0), (diameter / 2, 0), (diameter / 2 * top, height), (0, height)])])
