"""Puts into words the motions that a step's constraints leave free. The URDF serves for the wording alone."""

import numpy as np

from grasping.geometry.poses import Array
from grasping.robot.kinematics import Kinematics

_LEVER_M = 0.25  # a turn of one radian counts as a slide of this much
_SLIDES = ("forwards and back", "sideways", "up and down")
_AXES = ("the robot's forward axis", "the robot's sideways axis", "the vertical")


def free_motions(kinematics: Kinematics, joints: Array, free: Array) -> list[str]:
    """One phrase for each column of `free`, which are motions of the joints with these indices."""
    if not free.size:
        return []
    twists = kinematics.jacobian()[:, joints] @ free * np.repeat([1, _LEVER_M], 3)[:, None]
    basis, sizes, _ = np.linalg.svd(twists, full_matrices=False)
    basis = basis[:, sizes > 0.04]
    _, shares, mixes = np.linalg.svd(basis[:3]) if basis.size else (None, np.zeros(0), np.zeros((0, 0)))
    motions, slides = basis @ mixes.T, int((shares > 0.8).sum())
    world_R_base = kinematics.base_pose()[:3, :3]
    directions = dict(zip(_SLIDES, world_R_base.T, strict=True))
    axes = {"its own axis": kinematics.pose()[:3, 2], **dict(zip(_AXES, world_R_base.T, strict=True))}
    words = [f"the hand can slide {way}" for way in _named(motions[:3, :slides], directions)]
    words += [f"the hand can turn about {axis}" for axis in _named(motions[3:, slides:], axes)]
    return words + ["the elbow can swing while the hand stays"] * (free.shape[1] > basis.shape[1])


def _named(vectors: Array, names: dict[str, Array]) -> list[str]:
    """The named directions that best span the columns. Of two that are alike, the earlier is preferred."""
    span, chosen = np.linalg.qr(vectors)[0] if vectors.size else vectors, []
    projector = span @ span.T
    for _ in range(span.shape[1]):
        fits = {name: float(way @ projector @ way) for name, way in names.items()}
        name = next(name for name, fit in fits.items() if fit > max(fits.values()) - 0.05)
        chosen.append(name if fits[name] > 0.75 else f"{name}, at a slant")
        taken = projector @ names[name]
        projector = projector - np.outer(taken, taken) / (taken @ taken)
    return chosen
