"""An arm's surface at any joint angles, from its URDF alone."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import trimesh

from grasping.errors import BadInput
from grasping.geometry.poses import Array, pose
from grasping.onboarding.anatomy import LinkTree
from grasping.onboarding.description import read_description
from grasping.onboarding.solids import solid_of
from grasping.robot.urdf import joint_motion, mimics_in, origin_of


class ArmModel:
    """`joints` are those that move and follow no other."""

    def __init__(self, urdf: Path, packages: Mapping[str, Path] | None = None) -> None:
        with TemporaryDirectory(prefix="grasping-") as folder:
            robot = read_description(urdf, Path(folder), packages or {}, {}, [])
            self.tree, self._mimics = LinkTree(robot), mimics_in(robot)
            self._solids = {
                name: [solid_of(each, Path(folder)) for each in link.findall("visual")]
                for name, link in self.tree.links.items()
            }
        self.joints: dict[str, ET.Element] = {
            name: joint
            for name, joint in self.tree.joints.items()
            if self.tree.moves(name) and name not in self._mimics
        }
        if not any(solids for link, solids in self._solids.items() if self.tree.chain(link)):
            raise BadInput(f"{urdf}: none of its moving links has a shape to look for")

    def poses(self, angles: Mapping[str, float]) -> dict[str, Array]:
        """`base_T_link`. Links beyond a joint with no angle are left out."""
        angles = {**angles, **{name: m.of(angles[m.leader]) for name, m in self._mimics.items() if m.leader in angles}}

        def walk(link: str, base_T_link: Array) -> Iterator[tuple[str, Array]]:
            yield link, base_T_link
            for name, joint in self.tree.joints.items():
                if self.tree.parent(name) == link and (name in angles or not self.tree.moves(name)):
                    moved = base_T_link @ origin_of(joint) @ joint_motion(joint, angles.get(name, 0.0))
                    yield from walk(self.tree.child(name), moved)

        return dict(walk(self.tree.root, pose()))

    def surface(self, angles: Mapping[str, float]) -> trimesh.Trimesh:
        parts = [
            each.copy().apply_transform(at) for link, at in self.poses(angles).items() for each in self._solids[link]
        ]
        whole = trimesh.util.concatenate(parts)
        assert isinstance(whole, trimesh.Trimesh)
        return whole
