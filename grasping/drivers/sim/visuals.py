"""What a URDF's links look like: their shapes and colours, for any renderer."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

import numpy as np
import trimesh

from grasping.errors import BadInput
from grasping.geometry.poses import Array
from grasping.robot.urdf import origin_of

_GREY = np.array([0.7, 0.7, 0.7])


def paints_in(robot: ET.Element) -> dict[str, Array]:
    return {
        material.attrib["name"]: numbers(colour.attrib["rgba"])
        for material in robot.findall(".//material[@name]")
        for colour in material.findall("color[@rgba]")
    }


def visuals(
    link: ET.Element, paints: Mapping[str, Array]
) -> Iterator[tuple[ET.Element | trimesh.Trimesh, Array, Array]]:
    """Each part that is seen, as a primitive's element or a mesh, with its pose on the link and its colour.

    `paints` are the URDF's colours, by name.
    """
    for visual in link.findall("visual"):
        own = [numbers(colour.attrib["rgba"]) for colour in visual.findall("material/color[@rgba]")]
        named = [paints[name] for each in visual.findall("material") if (name := each.get("name", "")) in paints]
        paint = next(iter(own + named), _GREY)[:3]
        for shape in visual.findall("geometry/*"):
            if shape.tag != "mesh":
                yield shape, origin_of(visual), paint
                continue
            for part in mesh_parts(shape, by_material=True):
                material = getattr(part.visual, "material", None)
                yield part, origin_of(visual), paint if material is None or own else material.main_color[:3] / 255


def mesh_parts(shape: ET.Element, by_material: bool) -> list[trimesh.Trimesh]:
    path, scale = Path(shape.attrib["filename"]), np.diag([*numbers(shape.get("scale", "1 1 1")), 1])
    return [part.copy().apply_transform(scale) for part in _read(path, path.stat().st_mtime_ns, by_material)]


@lru_cache(maxsize=128)
def _read(path: Path, _modified: int, by_material: bool) -> list[trimesh.Trimesh]:
    """A file's meshes: one for each of its materials, or else for each of its objects."""
    try:
        parts = trimesh.load_scene(path, split_objects=not by_material, group_material=by_material).dump()
    except Exception:  # trimesh's readers raise all kinds
        raise BadInput(f"{path}: not a mesh that can be read") from None
    return [part for part in parts if isinstance(part, trimesh.Trimesh) and len(part.vertices) > 3]


def numbers(text: str) -> Array:
    return np.array(text.split(), float)
