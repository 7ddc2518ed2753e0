"""Prints a picture on an object: a file's, or a made-up package that a number stands for."""

import colorsys
from pathlib import Path

import cv2
import numpy as np
import trimesh

from grasping.drivers.sim.assets import Assets
from grasping.drivers.sim.physics import Prop
from grasping.geometry.poses import Array
from grasping.perception.camera.image_file import read_rgb

_PANEL = 128
_ACROSS, _UP = np.array([1, 0, 0]), np.array([2, 2, 1])  # a panel's axes, by the axis that it faces along
Ink = tuple[int, ...]


def printed_on(mesh: trimesh.Trimesh, texture: int | str, assets: Assets) -> Prop:
    """The picture is three panels by two. The top row faces along x, y and z, and the bottom row against them."""
    axis = np.abs(mesh.face_normals).argmax(axis=1)
    faces, shares = np.arange(len(axis)), (mesh.triangles - mesh.bounds[0]) / np.maximum(mesh.extents, 1e-9)
    is_front = mesh.face_normals[faces, axis] > 0
    across, up = (0.02 + 0.96 * shares[faces, :, each[axis]] for each in (_ACROSS, _UP))
    across = np.where((is_front == (axis == 1))[:, None], 1 - across, across)  # so that no text is mirrored
    uv = np.stack([(axis[:, None] + across) / 3, (is_front[:, None] + up) / 2], axis=-1)
    picture = package(texture) if isinstance(texture, int) else read_rgb(Path(texture))
    picture = cv2.resize(picture, (1024, 512), interpolation=cv2.INTER_AREA)
    return Prop(assets.surface(mesh, uv), picture=assets.picture(picture))


def package(number: int) -> Array:
    """Its panels share three colours, a name and an emblem, and each is laid out in its own way."""
    rng = np.random.default_rng([number, 18])
    inks = [_ink(rng) for _ in range(3)]
    name = "".join(rng.choice(list(letters)) for letters in ("BDFGKLMNPRSTVZ", "AEIOU") * 2)
    angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(3, 12)))
    emblem = rng.uniform(0.5, 1, (len(angles), 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    style = int(rng.integers(4))
    return np.vstack([np.hstack([_panel(inks, name, emblem, style, rng) for _ in range(3)]) for _ in range(2)])


def _ink(rng: np.random.Generator) -> Ink:
    return tuple(
        round(255 * part) for part in colorsys.hsv_to_rgb(rng.random(), rng.random() ** 0.5, rng.uniform(0.3, 1))
    )


def _panel(inks: list[Ink], name: str, emblem: Array, style: int, rng: np.random.Generator) -> Array:
    rows, columns = np.mgrid[:_PANEL, :_PANEL] + rng.integers(16)
    spots = np.hypot(rows % 32 - 16, columns % 32 - 16) < 8
    is_accent = (rows > 96, (rows + columns) % 48 < 14, spots, columns < 40)[style]
    panel = np.where(is_accent[..., None], inks[1], inks[0]).astype(np.uint8)
    outline = rng.uniform((40, 70), (88, 95)) + rng.uniform(25, 40) * emblem
    cv2.fillPoly(panel, [outline.astype(np.int32)], inks[2], cv2.LINE_AA)
    lettering = (20, 20, 20) if sum(inks[0]) > 380 else (245, 245, 245)
    cv2.putText(panel, name, (int(rng.integers(6, 20)), int(rng.integers(32, 52))), 2, 1.2, lettering, 3, cv2.LINE_AA)
    return panel
