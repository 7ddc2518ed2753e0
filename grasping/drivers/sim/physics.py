"""The true world, in PyBullet. Joints move by motors, and fingers hold by friction. No body id leaves this file."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from grasping.drivers.sim.assets import Assets
from grasping.drivers.sim.bullet import connect, joint_indices, link_indices, pybullet, quiet
from grasping.drivers.sim.shapes import Shape
from grasping.errors import BadInput
from grasping.geometry.poses import Array, from_quaternion, pose, quaternion, transform
from grasping.robot.profile import Profile
from grasping.robot.urdf import finger_mimics, read_urdf

STEP = 1 / 240
GRAVITY = 9.81
# PyBullet multiplies the two bodies' coefficients: 0.7 between finger and object, 0.42 between object and table.
FINGER_FRICTION, OBJECT_FRICTION, TABLE_FRICTION = 1.0, 0.7, 0.6
_HELD_INERTIA = 3e-4  # kg·m²: with less, the solver does not converge, and a light thing creeps round in a pinch
PAD_RADIUS = 0.002  # a rubber pad touches in a patch, not a point, and so resists twisting
TABLE, FLOOR, PERSON, PALM = "table", "floor", "person", "person-palm"


@dataclass(frozen=True)
class Item:
    """A loose object or, with no mass, a fixture or a part of a person."""

    name: str
    shape: Shape
    mass: float
    colour: tuple[float, float, float]
    start: Array
    solid: bool = True


@dataclass(frozen=True)
class Contact:
    """`link` is the robot's. `other` is an item's name, `TABLE`, `FLOOR`, or another link."""

    link: str
    other: str


class Physics:
    def __init__(
        self,
        profile: Profile,
        urdf: Path,
        table: Sequence[tuple[Array, Array]],
        items: Sequence[Item],
        assets: Assets,
        gui: bool,
    ) -> None:
        self._client = client = connect(gui)
        client.setGravity(0, 0, -GRAVITY)
        client.setPhysicsEngineParameter(fixedTimeStep=STEP, numSolverIterations=80, deterministicOverlappingPairs=1)
        with quiet():
            flags = pybullet.URDF_USE_SELF_COLLISION | pybullet.URDF_USE_INERTIA_FROM_FILE
            try:
                self._robot = client.loadURDF(str(urdf), useFixedBase=True, flags=flags)
            except pybullet.error:
                raise BadInput(f"{profile.urdf}: PyBullet cannot load it") from None
            self._names = {self._fixed_box(centre, size): TABLE for centre, size in table}
            self._names[self._fixed_box(np.array([0, 0, -0.5]), np.array([12, 12, 1]))] = FLOOR
            self._items = {item.name: self._add_item(item, assets) for item in items}
        self._names |= {body: name for name, body in self._items.items()}
        self._joints = joint_indices(client, self._robot)
        self._links = link_indices(client, self._robot)
        self._link_names = {index: name for name, index in self._links.items()}
        self.links = set(self._links)
        self._parents = {index: client.getJointInfo(self._robot, index)[16] for index in self._joints.values()}
        self.effort = {name: client.getJointInfo(self._robot, index)[10] for name, index in self._joints.items()}
        self.speed = {name: client.getJointInfo(self._robot, index)[11] for name, index in self._joints.items()}
        self.moving = [name for name, index in self._joints.items() if not self._is_fixed(index)]
        self._configure_links(profile)
        self.mimics = finger_mimics(profile, read_urdf(profile))
        self._gear()
        if gui:
            client.configureDebugVisualizer(pybullet.COV_ENABLE_GUI, 0)
            client.resetDebugVisualizerCamera(1.1, 50, -25, table[0][0] * (0.6, 1, 1))

    def _configure_links(self, profile: Profile) -> None:
        """Lets links that share a joint, and the hand's own parts, overlap as their simple shapes must."""
        palm = self._rigid_root(self._links[profile.tool.link])
        hand = {index for index in self._link_names if palm in self._ancestry(index)}
        self.hand_links = {self._link_names[index] for index in hand}
        for a, b in combinations(self._link_names, 2):
            root_a, root_b = self._rigid_root(a), self._rigid_root(b)
            above = [self._rigid_root(self._parents.get(root, -1)) for root in (root_a, root_b)]
            if root_a in (root_b, above[1]) or root_b == above[0] or {a, b} <= hand:
                self._client.setCollisionFilterPair(self._robot, self._robot, a, b, 0)
        for index in hand:  # without an anchor, static friction creeps in PyBullet's solver
            self._client.changeDynamics(
                self._robot, index, lateralFriction=FINGER_FRICTION, spinningFriction=PAD_RADIUS, frictionAnchor=1
            )

    def _gear(self) -> None:
        """A joint that mimics another has no motor, and is geared to that."""
        for name, mimic in self.mimics.items():
            ends = self._robot, self._joints[name], self._robot, self._joints[mimic.leader]
            gear = self._client.createConstraint(*ends, pybullet.JOINT_GEAR, (1, 0, 0), (0, 0, 0), (0, 0, 0))
            self._client.changeConstraint(
                gear, gearRatio=-mimic.multiplier, relativePositionTarget=-mimic.offset, erp=0.5, maxForce=1e4
            )
        self.drive(dict.fromkeys(self.mimics, 0.0), dict.fromkeys(self.mimics, 0.0))

    def excuse(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Before time begins: of these pairs of links, those whose shapes overlap even now may go on doing so."""
        for a, b in ((self._links[a], self._links[b]) for a, b in pairs):
            if self._client.getClosestPoints(self._robot, self._robot, 0.002, a, b):
                self._client.setCollisionFilterPair(self._robot, self._robot, a, b, 0)

    def _is_fixed(self, joint: int) -> bool:
        return bool(self._client.getJointInfo(self._robot, joint)[2] == pybullet.JOINT_FIXED)

    def _ancestry(self, link: int) -> list[int]:
        return [link] if link < 0 else [link, *self._ancestry(self._parents[link])]

    def _rigid_root(self, link: int) -> int:
        return next(index for index in self._ancestry(link) if index < 0 or not self._is_fixed(index))

    def _fixed_box(self, centre: Array, size: Array) -> int:
        solid = self._client.createCollisionShape(pybullet.GEOM_BOX, halfExtents=size / 2)
        look = self._client.createVisualShape(pybullet.GEOM_BOX, halfExtents=size / 2, rgbaColor=(0.7, 0.6, 0.5, 1))
        body = self._client.createMultiBody(0, solid, look, centre)
        self._client.changeDynamics(body, -1, lateralFriction=TABLE_FRICTION)
        return int(body)

    def _add_item(self, item: Item, assets: Assets) -> int:
        hull = item.shape.surface.convex_hull
        centre, inertia = item.shape.centre_of_mass, hull.moment_inertia * item.mass / hull.mass
        link = ET.Element("link", name="item")
        inertial = ET.SubElement(link, "inertial")
        ET.SubElement(inertial, "origin", xyz=" ".join(map(str, centre)))
        ET.SubElement(inertial, "mass", value=str(item.mass))
        moments = {f"i{axis}{axis}": str(inertia[index, index]) for index, axis in enumerate("xyz")}
        ET.SubElement(inertial, "inertia", moments, ixy="0", ixz="0", iyz="0")
        hulls = str(assets.hulls(item.shape.pieces))
        for kind in ("collision", "visual"):
            element = ET.SubElement(link, kind)
            ET.SubElement(ET.SubElement(element, "geometry"), "mesh", filename=hulls)
        urdf = assets.text(f'<robot name="item">{ET.tostring(link, encoding="unicode")}</robot>', ".urdf")
        flags = pybullet.URDF_USE_INERTIA_FROM_FILE
        body = self._client.loadURDF(
            str(urdf), item.start[:3, 3], quaternion(item.start), useFixedBase=not item.mass, flags=flags
        )
        self._client.changeVisualShape(body, -1, rgbaColor=(*item.colour, 1))
        self._client.changeDynamics(body, -1, lateralFriction=OBJECT_FRICTION)
        if not item.solid:
            self._client.setCollisionFilterGroupMask(body, -1, 0, 0)
        return int(body)

    def step(self) -> None:
        self._client.stepSimulation()

    def start_at(self, positions: Mapping[str, float]) -> None:
        """Poses the robot before time begins."""
        followers = {
            name: mimic.of(positions[mimic.leader]) for name, mimic in self.mimics.items() if mimic.leader in positions
        }
        for name, position in {**positions, **followers}.items():
            self._client.resetJointState(self._robot, self._joints[name], position)

    def positions(self) -> dict[str, float]:
        states = self._client.getJointStates(self._robot, [self._joints[name] for name in self.moving])
        return {name: state[0] for name, state in zip(self.moving, states, strict=True)}

    def velocities(self, joints: Sequence[str]) -> Array:
        return np.array([state[1] for state in self._client.getJointStates(self._robot, self._indices(joints))])

    def exert(self, joints: Sequence[str], torques: Array) -> None:
        """Applies torques for the next step, on top of whatever `drive` asks of those joints."""
        self._client.setJointMotorControlArray(
            self._robot, self._indices(joints), pybullet.TORQUE_CONTROL, forces=torques.tolist()
        )

    def _indices(self, joints: Sequence[str]) -> list[int]:
        return [self._joints[name] for name in joints]

    def drive(self, velocities: Mapping[str, float], efforts: Mapping[str, float]) -> None:
        """Sets the motors, never beyond the URDF's speed and effort."""
        self._client.setJointMotorControlArray(
            self._robot,
            [self._joints[name] for name in velocities],
            pybullet.VELOCITY_CONTROL,
            targetVelocities=[max(-self.speed[name], min(v, self.speed[name])) for name, v in velocities.items()],
            forces=[min(efforts.get(name, np.inf), self.effort[name]) for name in velocities],
        )

    def link_pose(self, link: str) -> Array:
        if self._links[link] < 0:
            return pose()
        return from_quaternion(
            *self._client.getLinkState(self._robot, self._links[link], computeForwardKinematics=1)[4:6]
        )

    def link_places(self, links: Sequence[str]) -> list[tuple[Sequence[float], Sequence[float]]]:
        """Positions and quaternions, quickly."""
        indices = [self._links[link] for link in links]
        states = iter(self._client.getLinkStates(self._robot, [index for index in indices if index >= 0]))
        return [next(states)[4:6] if index >= 0 else ((0, 0, 0), (0, 0, 0, 1)) for index in indices]

    def item_pose(self, name: str) -> Array | None:
        """`world_T_item`, or None once it has been removed."""
        if name not in self._items:
            return None
        world_T_centre = from_quaternion(*self._client.getBasePositionAndOrientation(self._items[name]))
        return world_T_centre @ pose(-np.array(self._client.getDynamicsInfo(self._items[name], -1)[3]))

    def item_velocity(self, name: str) -> Array:
        return np.array(self._client.getBaseVelocity(self._items[name])[0])

    def items_rest(self) -> bool:
        motions = (self._client.getBaseVelocity(body) for body in self._items.values())
        return all(max(map(abs, slide)) < 0.002 and max(map(abs, spin)) < 0.02 for slide, spin in motions)

    def shift_item(self, name: str, offset: Array) -> None:
        position, orientation = self._client.getBasePositionAndOrientation(self._items[name])
        self._client.resetBasePositionAndOrientation(self._items[name], position + offset, orientation)

    def put_item(self, name: str, world_T_item: Array) -> None:
        """Moves a part of a person or, before time begins, what is being put into the hand."""
        centre = transform(world_T_item, np.array(self._client.getDynamicsInfo(self._items[name], -1)[3]))
        self._client.resetBasePositionAndOrientation(self._items[name], centre, quaternion(world_T_item))

    @contextmanager
    def steadied(self, names: Iterable[str]) -> Iterator[None]:
        """Before time begins: makes items too heavy to give way, as when a person holds them out."""
        before = {self._items[name]: self._client.getDynamicsInfo(self._items[name], -1) for name in names}
        for body in before:
            self._client.changeDynamics(body, -1, mass=100, localInertiaDiagonal=(1, 1, 1))
        yield
        for body, (mass, _, inertia, *_) in before.items():
            self._client.changeDynamics(body, -1, mass=mass, localInertiaDiagonal=np.maximum(inertia, _HELD_INERTIA))

    def push_item(self, name: str, force: Array, point: Array) -> None:
        """Applies a force for the next step."""
        self._client.applyExternalForce(self._items[name], -1, force, point, pybullet.WORLD_FRAME)

    def remove_item(self, name: str) -> None:
        self._client.removeBody(self._items.pop(name))

    def robot_contacts(self) -> set[Contact]:
        return {
            Contact(self._link_names[point[3]], self._names.get(point[2]) or self._link_names[point[4]])
            for point in self._client.getContactPoints(self._robot)
            if point[8] < 0 or point[9] > 0
        }

    def supports(self, name: str) -> set[str]:
        """What touches the item, other than the robot."""
        points = self._client.getContactPoints(self._items[name])
        return {self._names[point[2]] for point in points if point[2] != self._robot and point[8] < 0.002}

    def overlap(self, name: str, other: str) -> float:
        """How deep two items are in each other. A stiff arm can press a light thing into a wall."""
        points = self._client.getClosestPoints(self._items[name], self._items[other], 0.0)
        return max((-point[8] for point in points), default=0.0)

    def close(self) -> None:
        with quiet():
            if self._client.isConnected():
                self._client.disconnect()
