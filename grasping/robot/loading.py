"""Loads a profile and checks it against its URDF, before anything moves."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Collection, Iterable
from pathlib import Path

from grasping.errors import BadInput, suggestion
from grasping.files import read_toml
from grasping.resources import find
from grasping.robot.profile import Profile
from grasping.robot.urdf import read_urdf


def load_profile(robot: str | Path) -> Profile:
    """The profile of a built-in robot, or the one in a folder."""
    path = find("robot", robot)
    profile = read_toml(path, Profile)
    profile = profile.model_copy(update={"urdf": (path.parent / profile.urdf).resolve()})
    urdf = read_urdf(profile)
    joints = {joint.attrib["name"]: joint for joint in urdf.findall("joint")}
    moving = [name for name, joint in joints.items() if joint.get("type") != "fixed"]
    links = [link.attrib["name"] for link in urdf.findall("link")]

    def require(field: str, names: Iterable[str], kind: str, known: Collection[str]) -> None:
        for name in names:
            if name not in known:
                raise BadInput(
                    f"{path}: {field}: {profile.urdf.name} has no {kind} '{name}'. {suggestion(name, known)}"
                )

    require("arm.joints", profile.arm.joints, "moving joint", moving)
    require("arm.mount", [profile.arm.mount], "fixed joint", joints.keys() - moving)
    require("head.joints", profile.head.joints, "moving joint", moving)
    require("gripper.joints", profile.gripper.joints, "moving joint", moving)
    require("gripper.tips", profile.gripper.tips, "moving joint", moving)
    require("tool.link", [profile.tool.link], "link", links)
    require("camera.link", [profile.camera.link], "link", links)
    require("markers.link", [profile.markers.link], "link", links)

    settings = [(f"poses.{name}", profile.arm.joints, angles) for name, angles in profile.poses.items()]
    settings += [("head.sweep", profile.head.joints, stop) for stop in profile.head.sweep]
    settings += [("head.wide_sweep", profile.head.joints, stop) for stop in profile.head.wide_sweep]
    for field in ("open", "closed"):
        fingers = profile.gripper.joints
        settings.append((f"gripper.{field}", fingers, (getattr(profile.gripper, field),) * len(fingers)))
    for field, names, values in settings:
        for name, value in zip(names, values, strict=True):
            lower, upper = _range(joints[name])
            if not lower <= value <= upper:
                raise BadInput(f"{path}: {field}: {value:g} is outside {name}'s range of {lower:.4g} to {upper:.4g}")
    return profile


def _range(joint: ET.Element) -> tuple[float, float]:
    limit = joint.find("limit")
    if joint.get("type") == "continuous" or limit is None:
        return -4 * math.pi, 4 * math.pi  # more than two turns was written in degrees
    return float(limit.get("lower", 0)), float(limit.get("upper", 0))
