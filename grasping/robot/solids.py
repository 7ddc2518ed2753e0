"""A URDF's shapes as meshes."""

import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import trimesh

from grasping.robot.urdf import origin_of


def solid_of(element: ET.Element, folder: Path) -> trimesh.Trimesh:
    """A <collision> or a <visual> as a mesh in its link's frame."""
    shape = next(iter(element.findall("geometry/*")))
    if shape.tag == "mesh":
        solid = trimesh.load_mesh(folder / shape.attrib["filename"])
        solid.apply_scale(np.array(shape.get("scale", "1").split(), float) * np.ones(3))
    elif shape.tag == "box":
        solid = trimesh.creation.box([float(word) for word in shape.attrib["size"].split()])
    elif shape.tag == "sphere":
        solid = trimesh.creation.icosphere(1, float(shape.attrib["radius"]))
    else:
        solid = trimesh.creation.cylinder(float(shape.attrib["radius"]), float(shape.attrib["length"]), sections=20)
    return solid.apply_transform(origin_of(element))
