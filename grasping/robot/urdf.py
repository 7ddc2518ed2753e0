"""Reads a profile's URDF, and puts it on odometry joints if its base can drive."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from grasping.errors import BadInput, suggestion
from grasping.files import Element, read_xml
from grasping.geometry.poses import rotation, rpy, rpy_angles
from grasping.robot.profile import Base, Profile
from grasping.robot.protocols import BASE_JOINTS

_NUMBER_COUNTS = {"xyz": 3, "rpy": 3, "size": 3, "radius": 1, "length": 1, "lower": 1, "upper": 1, "velocity": 1}


def read_urdf(profile: Profile) -> ET.Element:
    """The URDF, rooted in the world frame, with its meshes' paths made absolute."""
    path = profile.urdf
    robot = read_xml(path)
    if robot.tag != "robot":
        raise BadInput(f"{path}: the root element is <{robot.tag}>, not <robot>")
    for element in (e for part in robot if part.tag in ("link", "joint") for e in part.iter()):
        assert isinstance(element, Element)
        _check_numbers(element, path)
        if element.tag in ("link", "joint") and "name" not in element.attrib:
            raise BadInput(f"{path}: line {element.line}: <{element.tag}> has no name")
        if element.tag == "mesh":
            mesh = path.parent / element.get("filename", "")
            if not mesh.is_file():
                raise BadInput(f"{path}: line {element.line}: no mesh at {mesh}")
            element.set("filename", str(mesh))
    root = _root_link(robot, path)
    if idle := profile.other_arm:
        angles = dict(zip(idle.arm.joints, idle.poses["rest"], strict=True))
        _park(
            robot,
            angles | dict.fromkeys(idle.gripper.driven, idle.gripper.closed) | dict.fromkeys(idle.gripper.tips, 0.0),
        )
    if profile.base:
        _add_odometry(robot, root, profile.base)
    return robot


def _check_numbers(element: Element, path: Path) -> None:
    for name in sorted(element.attrib.keys() & _NUMBER_COUNTS):
        words = element.attrib[name].split()
        try:
            good = len(words) == _NUMBER_COUNTS[name] and all(math.isfinite(float(word)) for word in words)
        except ValueError:
            good = False
        if not good:
            raise BadInput(f"{path}: line {element.line}: {name} needs {_NUMBER_COUNTS[name]} number(s)")
        element.set(name, " ".join(words))


def _root_link(robot: Element, path: Path) -> str:
    links = {link.attrib["name"] for link in robot.findall("link")}
    roots = set(links)
    for joint in robot.findall("joint"):
        assert isinstance(joint, Element)
        where = f"{path}: line {joint.line}: joint '{joint.get('name')}'"
        for end in ("parent", "child"):
            name = next((element.get("link", "") for element in joint.findall(end)), "")
            if name not in links:
                raise BadInput(f"{where}: its {end} '{name}' is not a link. {suggestion(name, links)}")
        roots.discard(name)
        if joint.get("type") != "fixed" and joint.find("limit[@velocity][@effort]") is None:
            raise BadInput(f"{where} needs a <limit> with velocity and effort")
    if len(roots) != 1:
        raise BadInput(f"{path}: the links must form one tree, but {len(roots)} have no parent")
    return roots.pop()


def _park(robot: ET.Element, positions: Mapping[str, float]) -> None:
    """Fixes the joints where they rest, so that the idle arm is part of the body."""
    for joint in robot.findall("joint"):
        if joint.attrib["name"] in positions and joint.get("type") != "fixed":
            origin = joint.find("origin")
            origin = ET.SubElement(joint, "origin") if origin is None else origin
            axis = next((element.get("xyz", "1 0 0") for element in joint.findall("axis")), "1 0 0")
            xyz, angles, along = (
                np.array(text.split(), float) for text in (origin.get("xyz", "0 0 0"), origin.get("rpy", "0 0 0"), axis)
            )
            move = along * positions[joint.attrib["name"]]
            if joint.get("type") == "prismatic":
                origin.set("xyz", " ".join(map(str, xyz + rpy(angles) @ move)))
            else:
                origin.set("rpy", " ".join(map(str, rpy_angles(rpy(angles) @ rotation(move)))))
            joint.set("type", "fixed")


def _add_odometry(robot: ET.Element, root: str, base: Base) -> None:
    chain = ("odometry", "odometry_x_link", "odometry_y_link", root)
    kinds = (("prismatic", "1 0 0", base.speed_m_s), ("prismatic", "0 1 0", base.speed_m_s))
    for index, (kind, axis, speed) in enumerate((*kinds, ("continuous", "0 0 1", base.turn_rad_s))):
        inertial = ET.SubElement(ET.SubElement(robot, "link", name=chain[index]), "inertial")
        ET.SubElement(inertial, "mass", value="1")
        ET.SubElement(inertial, "inertia", ixx="0.1", iyy="0.1", izz="0.1", ixy="0", ixz="0", iyz="0")
        joint = ET.SubElement(robot, "joint", name=BASE_JOINTS[index], type=kind)
        ET.SubElement(joint, "parent", link=chain[index])
        ET.SubElement(joint, "child", link=chain[index + 1])
        ET.SubElement(joint, "axis", xyz=axis)
        bounds = {"lower": "-1000", "upper": "1000"} if kind == "prismatic" else {}
        effort = base.force_n if kind == "prismatic" else base.torque_nm
        ET.SubElement(joint, "limit", bounds, velocity=str(speed), effort=str(effort))
