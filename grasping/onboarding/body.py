"""A URDF's collision shapes as points, posed by its joints, before there is a profile for it."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import trimesh

from grasping.geometry.poses import Array, transform
from grasping.onboarding.anatomy import LinkTree
from grasping.onboarding.solids import solid_of
from grasping.robot.urdf import joint_motion, mimics_in, origin_of

_SAMPLES = 1500


class Body:
    def __init__(self, robot: ET.Element, folder: Path) -> None:
        self.tree, self._mimics = LinkTree(robot), mimics_in(robot)
        self._points = {}
        for name, link in self.tree.links.items():
            solids = [solid_of(each, folder) for each in link.findall("collision")]
            samples = [trimesh.sample.sample_surface(solid, _SAMPLES, seed=0)[0] for solid in solids]
            self._points[name] = np.vstack([np.zeros((0, 3)), *samples, *(solid.vertices for solid in solids)])

    def limits(self, joint: str) -> tuple[float, float]:
        limit = self.tree.joints[joint].findall("limit")[0]
        if self.tree.joints[joint].get("type") == "continuous":
            return -np.pi, np.pi
        return float(limit.get("lower", 0)), float(limit.get("upper", 0))

    def limit(self, joint: str, key: str) -> float:
        return float(self.tree.joints[joint].findall("limit")[0].attrib[key])

    def neutral(self, joint: str) -> float:
        return float(np.clip(0.0, *self.limits(joint)))

    def poses(self, link: str, positions: Mapping[str, float], through: bool = True) -> dict[str, Array]:
        """Of the link and those beyond it, in its frame. Without `through`, only those that are fixed to it."""
        poses = {link: np.eye(4)}
        for name, joint in self.tree.joints.items():
            if self.tree.parent(name) == link and (through or not self.tree.moves(name)):
                link_T_child = origin_of(joint) @ joint_motion(joint, self._position(name, positions))
                beyond = self.poses(self.tree.child(name), positions, through)
                poses |= {child: link_T_child @ place for child, place in beyond.items()}
        return poses

    def points(self, poses: Mapping[str, Array]) -> Array:
        return np.vstack([transform(place, self._points[name]) for name, place in poses.items()])

    def _position(self, joint: str, positions: Mapping[str, float]) -> float:
        if mimic := self._mimics.get(joint):
            return mimic.of(self._position(mimic.leader, positions))
        return positions.get(joint, self.neutral(joint) if self.tree.moves(joint) else 0.0)
