"""What is seen and never touched: the look of floor and table, the light, and the tags and stickers for trackers."""

from typing import Annotated

import cv2
import numpy as np
import trimesh
from pydantic import Field, field_validator

from grasping.drivers.sim import shapes
from grasping.drivers.sim.assets import Assets
from grasping.drivers.sim.physics import Prop
from grasping.files import Section
from grasping.geometry.poses import UP, Array, pose, rotation_between
from grasping.perception.markers.tags import tag_picture
from grasping.robot.placement import Colour, Near
from grasping.robot.profile import Markers

TOP_THICKNESS = 0.03
_LEG = 0.05
_PROUD_M = 0.0002  # of the surface, so that the two do not flicker


def table_boxes(depth: float, width: float, height: float) -> list[tuple[Array, Array]]:
    """Centre and size of the top and the legs, for a table whose near edge lies on x = 0."""
    top = np.array([depth / 2, 0, height - TOP_THICKNESS / 2]), np.array([depth, width, TOP_THICKNESS])
    length = height - TOP_THICKNESS
    feet = [(x, side * (width / 2 - _LEG)) for x in (_LEG, depth - _LEG) for side in (-1, 1)]
    return [top, *((np.array([x, y, length / 2]), np.array([_LEG, _LEG, length])) for x, y in feet)]


def table_mesh(depth: float, width: float, height: float) -> trimesh.Trimesh:
    boxes = [trimesh.creation.box(size).apply_translation(centre) for centre, size in table_boxes(depth, width, height)]
    mesh = trimesh.util.concatenate(boxes)
    assert isinstance(mesh, trimesh.Trimesh)
    return mesh


def floor_mesh() -> trimesh.Trimesh:
    return shapes.block((12, 12, 0.01)).surface.apply_translation((0, 0, -0.01))


def mottle(rng: np.random.Generator, cells: tuple[int, int], contrast: float) -> Array:
    """A smooth grey pattern: wood grain if the cells are long, stone if they are square."""
    values = cv2.resize(rng.random(cells), (256, 256), interpolation=cv2.INTER_LINEAR)
    return np.repeat((255 * (1 - contrast * values))[..., None], 3, axis=2).astype(np.uint8)


def printed(picture: Array, side: float, assets: Assets, z: float = 0.0) -> Prop:
    """A square picture that faces along z."""
    uv = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], float)
    square = trimesh.Trimesh(np.column_stack([(uv - 0.5) * side, np.full(4, z)]), [[0, 1, 2], [0, 2, 3]], process=False)
    return Prop(assets.surface(square, uv), picture=assets.picture(picture))


def tag_props(markers: Markers, assets: Assets) -> dict[str, Prop]:
    """One printed square for each tag, white border included, in the tag's own frame."""
    props = {}
    for tag in markers.tags:
        grey, side = tag_picture(markers.family, tag.id)
        props[f"tag{tag.id}"] = printed(cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB), markers.size * side, assets)
    return props


def light(rng: np.random.Generator) -> tuple[float, float, float]:
    """A lamp somewhere overhead. OpenGL takes this as a position, and TinyRenderer as a direction."""
    return rng.uniform(-4, 2), rng.uniform(-4, 4), rng.uniform(3, 6)


def exposure(rng: np.random.Generator, spread: float = 1.0) -> tuple[float, float, float]:
    """A gain for red, green and blue: the room's brightness and its lamp's tint."""
    red, green, blue = np.exp(spread * (rng.uniform(-0.2, 0.1) + rng.uniform(-0.06, 0.06, 3)))
    return red, green, blue


class Sticker(Section):
    """A dot on a white square that faces along `normal`. It is `on` a link, or an object by its label."""

    on: str
    xyz: tuple[Near, Near, Near] = (0.0, 0.0, 0.0)
    normal: tuple[float, float, float] = (0.0, 0.0, 1.0)
    size_m: Annotated[Near, Field(gt=0)] = 0.012
    colour: Colour = (0.9, 0.1, 0.1)

    @field_validator("normal")
    @classmethod
    def _is_a_direction(cls, normal: tuple[float, float, float]) -> tuple[float, float, float]:
        if not 1e-6 < np.abs(normal).max() < 1e6:
            raise ValueError("it has no direction")
        return normal

    @property
    def matrix(self) -> Array:
        """`carrier_T_sticker`."""
        return pose(self.xyz, rotation_between(UP, np.array(self.normal)))

    def prop(self, assets: Assets) -> Prop:
        picture = np.full((64, 64, 3), 245, np.uint8)
        cv2.circle(picture, (63, 63), 40, [255 * part for part in self.colour], -1, cv2.LINE_AA, 1)
        return printed(picture, self.size_m, assets, _PROUD_M)
