"""Random things for the detector to learn, and to learn to ignore."""

import colorsys
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np
import trimesh

from grasping.drivers.sim import shapes
from grasping.drivers.sim.mannequin import Rgb, colour, mannequin
from grasping.drivers.sim.models import BUILT_IN
from grasping.geometry.poses import Array

CLASSES = ("bottle", "cup", "orange", "box", "person")
HELD_OUT_SHARE = 0.04


@dataclass(frozen=True)
class Thing:
    """`label` is None for clutter. A person has several parts, each of its own colour."""

    label: str | None
    parts: tuple[tuple[trimesh.Trimesh, Rgb], ...]
    picture: Array | None = None
    clear: bool = False


@cache
def _benchmark_sizes(label: str) -> list[Array]:
    return [model.build().surface.extents[1:] for model in BUILT_IN.values() if model.label == label]


def is_held_out(label: str, diameter: float, height: float) -> bool:
    """Whether the size is that of a benchmark object, which the detector must never have seen."""
    return any(np.all(np.abs((diameter, height) / size - 1) < HELD_OUT_SHARE) for size in _benchmark_sizes(label))


def table_thing(rng: np.random.Generator) -> Thing:
    label = str(rng.choice(["bottle", "cup", "orange", "box", ""], p=[0.22, 0.36, 0.14, 0.16, 0.12]))
    mesh = _mesh(label, rng)
    while is_held_out(label, *mesh.extents[1:]):
        mesh = _mesh(label, rng)
    paint = colour(rng)
    if label == "orange" and rng.random() < 0.5:
        paint = colorsys.hsv_to_rgb(rng.uniform(0.05, 0.11), rng.uniform(0.8, 1), rng.uniform(0.8, 1))
    clear = label in ("bottle", "cup") and rng.random() < 0.2
    printed = label != "orange" and not clear and rng.random() < 0.25
    return Thing(label or None, ((mesh, paint),), _print(rng) if printed else None, clear)


def _mesh(label: str, rng: np.random.Generator) -> trimesh.Trimesh:
    u = rng.uniform
    if label == "bottle":
        shape = shapes.bottle(u(0.045, 0.095), u(0.14, 0.3), u(0.5, 0.8), u(0.28, 0.55))
    elif label == "cup":
        diameter = u(0.045, 0.11)
        taper = min(u(0.6, 1.15), 1.0)
        shape = shapes.cup(diameter, diameter * u(0.75, 1.9), taper, diameter * u(0.25, 0.45) * (rng.random() < 0.6))
    elif label == "orange":
        shape = shapes.ball(u(0.05, 0.1), u(0.88, 1.05))
    elif label == "box":
        shape = shapes.block((u(0.03, 0.2), u(0.03, 0.12), u(0.03, 0.26)))
    elif rng.random() < 0.4:
        shape = (
            shapes.frustum(u(0.05, 0.16), u(0.01, 0.05), 1.0)
            if rng.random() < 0.5
            else shapes.frustum(u(0.05, 0.1), u(0.05, 0.16), 0.02)
        )
    else:
        lump = trimesh.convex.convex_hull(rng.normal(size=(10, 3)) * u(0.008, 0.05, 3))
        return lump.apply_translation((0, 0, -lump.bounds[0, 2]))
    return shape.scaled(u(1.3, 2.4) if rng.random() < 0.07 else 1.0).surface


def _print(rng: np.random.Generator) -> Array:
    """Bands and patches, as on packaging."""
    picture = np.full((64, 64, 3), 255, np.uint8)
    for _ in range(rng.integers(1, 6)):
        (x0, x1), (y0, y1) = np.sort(rng.integers(-20, 84, (2, 2)), axis=1).tolist()
        cv2.rectangle(picture, (x0, y0), (x1, y1), [255 * part for part in colour(rng)], -1)
    return picture


def person(rng: np.random.Generator) -> Thing:
    """A mannequin of any build, standing or in mid-stride."""
    return Thing("person", mannequin(rng))
