"""A person, for the camera to see and the robot to keep clear of."""

import colorsys

import numpy as np
import trimesh

Rgb = tuple[float, float, float]


def colour(rng: np.random.Generator) -> Rgb:
    return colorsys.hsv_to_rgb(rng.random(), rng.random() ** 0.8, rng.uniform(0.1, 1.0) ** 0.6)


def mannequin(rng: np.random.Generator, swing: float = 1.0) -> tuple[tuple[trimesh.Trimesh, Rgb], ...]:
    """Legs, trunk with arms, and head, of any build, facing along x. `swing` scales how far the limbs are spread."""
    height, stride = rng.uniform(1.45, 1.95), swing * rng.uniform(-0.15, 0.15)
    girth = rng.uniform(0.85, 1.25)

    def limb(radius: float, start: tuple[float, ...], end: tuple[float, ...]) -> trimesh.Trimesh:
        return trimesh.creation.cylinder(radius * girth, segment=np.array([start, end]) * height, sections=12)

    legs = [limb(0.07, (0, side * 0.05, 0.5), (side * stride, side * 0.06, 0)) for side in (-1, 1)]
    arms = [
        limb(0.045, (0, side * 0.12, 0.81), (swing * rng.uniform(-0.1, 0.25), side * 0.15, rng.uniform(0.45, 0.62)))
        for side in (-1, 1)
    ]
    trunk = limb(0.17, (0, 0, 0.48), (0, 0, 0.84)).apply_scale((rng.uniform(0.6, 1.0), 1, 1))
    head = trimesh.creation.icosphere(2, 0.065 * height).apply_translation((0, 0, 0.92 * height))
    skin = colorsys.hsv_to_rgb(rng.uniform(0.03, 0.1), rng.uniform(0.2, 0.65), rng.uniform(0.25, 1))
    return (legs[0] + legs[1], colour(rng)), (trunk + arms[0] + arms[1], colour(rng)), (head, skin)
