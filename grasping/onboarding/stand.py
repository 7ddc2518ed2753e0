"""Sets a robot up at the table: a pedestal for a bare arm, and a tripod for the camera."""

import xml.etree.ElementTree as ET

import numpy as np

from grasping.geometry.camera import looking_at
from grasping.geometry.poses import Array, pose
from grasping.onboarding.anatomy import Anatomy
from grasping.onboarding.body import Body
from grasping.robot.profile import Grid
from grasping.robot.urdf import origin_of, park, set_origin

FLOOR, MOUNT, CAMERA = "grasping_floor", "grasping_arm_mount", "grasping_camera_optical_frame"
_ON_A_BODY_M = 0.55  # an arm whose first joint is higher than this needs no pedestal
# From the middle of the grid: the camera looks from the robot's right, a little from the front, and 22° down.
_EYE, _AIM = np.array([0.29, -0.69, 0.56]), np.array([-0.05, 0.0, 0.22])


def set_up(robot: ET.Element, body: Body, anatomy: Anatomy, notes: list[str]) -> float:
    """Fixes the joints that are neither arm nor hand, and adds the mount. Returns how far ahead the base reaches."""
    tree, first = body.tree, anatomy.arm[0]
    used = set(tree.beyond(first)) & {*anatomy.arm, *(name for finger in anatomy.fingers for name in finger)}
    fixed = np.vstack([body.points(body.poses(tree.root, {}, through=False)), [(-0.06, -0.06, 0), (0.06, 0.06, 0)]])
    if others := {name: body.neutral(name) for name in tree.joints if tree.moves(name) and name not in used}:
        park(robot, others)
        for name in others:
            tree.joints[name][:] = [part for part in tree.joints[name] if part.tag not in ("mimic", "limit")]
        notes.append(f"These joints are neither arm nor hand, and are fixed: {', '.join(others)}.")
    poses = body.poses(tree.root, {})
    low, high = fixed.min(axis=0), fixed.max(axis=0)
    low[2] = body.points(body.poses(tree.root, {}, through=False))[:, 2].min(initial=low[2])  # wheels, for one
    floor = _link(robot, FLOOR)
    if poses[tree.child(first)][2, 3] - low[2] > _ON_A_BODY_M:
        _join(robot, f"{FLOOR}_joint", FLOOR, tree.root, pose((0, 0, -low[2])))
        _link(robot, f"{MOUNT}_link")
        _join(robot, MOUNT, tree.parent(first), f"{MOUNT}_link", origin_of(tree.joints[first]))
        tree.joints[first].findall("parent")[0].set("link", f"{MOUNT}_link")
        set_origin(tree.joints[first], pose())
    else:
        height = Grid().table_height
        _join(robot, MOUNT, FLOOR, tree.root, pose((0, 0, height - low[2])))
        for kind in ("visual", "collision"):
            element = ET.SubElement(floor, kind)
            set_origin(element, pose((*(low + high)[:2] / 2, height / 2 - 0.004)))
            size = f"{high[0] - low[0]:.3f} {high[1] - low[1]:.3f} {height - 0.008:.3f}"
            ET.SubElement(ET.SubElement(element, "geometry"), "box", size=size)
        ET.SubElement(
            ET.SubElement(floor.findall("visual")[0], "material", name="pedestal"), "color", rgba="0.3 0.3 0.33 1"
        )
    _link(robot, CAMERA)
    _join(robot, f"{CAMERA}_joint", FLOOR, CAMERA, pose())
    return float(high[0])


def aim_camera(robot: ET.Element, grid: Grid) -> None:
    middle = np.array([*grid.in_base((0.0, 0.1)), grid.table_height])
    set_origin(robot.findall(f"joint[@name='{CAMERA}_joint']")[0], looking_at(middle + _EYE, middle + _AIM))


def _link(robot: ET.Element, name: str) -> ET.Element:
    link = ET.SubElement(robot, "link", name=name)
    inertial = ET.SubElement(link, "inertial")
    ET.SubElement(inertial, "mass", value="0.001")
    ET.SubElement(inertial, "inertia", ixx="1e-6", iyy="1e-6", izz="1e-6", ixy="0", ixz="0", iyz="0")
    return link


def _join(robot: ET.Element, name: str, parent: str, child: str, parent_T_child: Array) -> None:
    joint = ET.SubElement(robot, "joint", name=name, type="fixed")
    ET.SubElement(joint, "parent", link=parent)
    ET.SubElement(joint, "child", link=child)
    set_origin(joint, parent_T_child)
