"""Props as triangles to draw. Each corner is a row of its position, normal, place in the picture and colour."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
import pinocchio as pin
import trimesh

from grasping.drivers.sim.assets import corners_of, written_corners
from grasping.drivers.sim.physics import Prop
from grasping.drivers.sim.visuals import numbers, paints_in, visuals
from grasping.geometry.poses import Array, transform


def surface_triangles(prop: Prop) -> Array:
    return _painted(written_corners(prop.file), np.eye(4), np.array(prop.colour))


class RobotTriangles:
    """`bodies` has the triangles of each rigid body, in the frame of the Pinocchio joint that moves it."""

    def __init__(self, urdf: Path) -> None:
        robot, self._model = ET.parse(urdf).getroot(), pin.buildModelFromXML(urdf.read_text(encoding="utf-8"))
        self._data, paints, parts = self._model.createData(), paints_in(robot), defaultdict(list)
        for link in robot.findall("link"):
            frame = self._model.frames[self._model.getFrameId(link.attrib["name"], pin.FrameType.BODY)]
            for collision in [] if link.findall("visual") else link.findall("collision"):
                collision.tag = "visual"  # whatever can be touched must show
            for shape, link_T_shape, colour in visuals(link, paints):
                corners = _faceted(shape) if isinstance(shape, trimesh.Trimesh) else _primitive(shape)
                parts[int(frame.parentJoint)].append(_painted(corners, frame.placement.np @ link_T_shape, colour))
        self.bodies = {joint: np.vstack(each) for joint, each in parts.items()}
        self._rows = {
            name: (each.idx_q, each.nq) for name, each in zip(self._model.names, self._model.joints, strict=True)
        }

    def poses(self, positions: Mapping[str, float]) -> list[Array]:
        """Of the bodies, in the frame of the URDF's root."""
        q = pin.neutral(self._model)
        for name, at in positions.items():
            first, count = self._rows[name]
            q[first : first + count] = at if count == 1 else (np.cos(at), np.sin(at))
        pin.forwardKinematics(self._model, self._data, q)
        return [self._data.oMi[joint].np for joint in self.bodies]


def _painted(corners: Array, body_T_shape: Array, colour: Array) -> Array:
    columns = transform(body_T_shape, corners[:, :3]), corners[:, 3:6] @ body_T_shape[:3, :3].T, corners[:, 6:]
    return np.hstack([*columns, np.broadcast_to(colour, (len(corners), 3))], dtype=np.float32)


def _faceted(mesh: trimesh.Trimesh) -> Array:
    places = np.asarray(mesh.triangles).reshape(-1, 3)
    return np.hstack([places, np.repeat(mesh.face_normals, 3, axis=0), np.zeros((len(places), 2))])


def _primitive(shape: ET.Element) -> Array:
    radius, corners = float(shape.get("radius", 1)), _unit(shape.tag).copy()
    if shape.tag == "box":
        corners[:, :3] *= numbers(shape.attrib["size"])
    elif shape.tag == "cylinder":
        corners[:, :3] *= radius, radius, float(shape.attrib["length"])
    else:  # a capsule is a ball that is pulled apart
        corners[:, 2] += np.sign(corners[:, 2]) * float(shape.get("length", 0)) / (2 * radius)
        corners[:, :3] *= radius
    return corners


@cache
def _unit(kind: str) -> Array:
    if kind == "box":
        return _faceted(trimesh.creation.box())
    if kind != "cylinder":
        return corners_of(trimesh.creation.icosphere(2))
    corners = _faceted(trimesh.creation.cylinder(1, 1, sections=24))
    on_wall = np.abs(corners[:, 5]) < 0.5
    corners[on_wall, 3:5] = corners[on_wall, :2]
    return corners
