"""The true world, in PyBullet."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from grasping.drivers.sim.assets import Assets
from grasping.drivers.sim.bullet.client import connect, joint_indices, link_indices, pybullet, quiet
from grasping.drivers.sim.bullet.renderers import new_stage
from grasping.drivers.sim.physics import FLOOR, GRAVITY, STEP, TABLE, Contact, Item, Physics, Prop, Stage, World
from grasping.errors import BadInput
from grasping.geometry.poses import Array, from_quaternion, pose, quaternion, transform

# PyBullet multiplies the two bodies' coefficients: 0.7 between finger and object, 0.42 between object and table.
FINGER_FRICTION, OBJECT_FRICTION, TABLE_FRICTION = 1.0, 0.7, 0.6
_HELD_INERTIA = 3e-4  # kg·m²: with less, the solver does not converge, and a light thing creeps round in a pinch
PAD_RADIUS = 0.002  # a rubber pad touches in a patch, not a point, and so resists twisting


class BulletPhysics(Physics):
    def __init__(self, world: World, assets: Assets, gui: bool) -> None:
        self.world, profile, table, items = world, world.profile, world.table, world.items
        self._client = client = connect(gui)
        client.setGravity(0, 0, -GRAVITY)
        client.setPhysicsEngineParameter(fixedTimeStep=STEP, numSolverIterations=80, deterministicOverlappingPairs=1)
        with quiet():
            flags = pybullet.URDF_USE_SELF_COLLISION | pybullet.URDF_USE_INERTIA_FROM_FILE
            try:
                self._robot = client.loadURDF(str(assets.text(world.urdf, ".urdf")), useFixedBase=True, flags=flags)
            except pybullet.error:
                raise BadInput(f"{profile.urdf}: PyBullet cannot load it") from None
            self._names = {self._fixed_box(centre, size): TABLE for centre, size in table}
            self._names[self._fixed_box(np.array([0, 0, -0.5]), np.array([12, 12, 1]))] = FLOOR
            self._items = {item.name: self._add_item(item, assets) for item in items}
        self._names |= {body: name for name, body in self._items.items()}
        self._joints = joint_indices(client, self._robot)
        self._links = link_indices(client, self._robot)
        self._link_names = {index: name for name, index in self._links.items()}
        self._moving = [name for name in self._joints if name in world.speed]
        for a, b in world.never_collide:
            client.setCollisionFilterPair(self._robot, self._robot, self._links[a], self._links[b], 0)
        pad = {"lateralFriction": FINGER_FRICTION, "spinningFriction": PAD_RADIUS, "frictionAnchor": 1}
        for link in world.hand_links:  # without an anchor, static friction creeps in PyBullet's solver
            client.changeDynamics(self._robot, self._links[link], **pad)
        self._gear()
        if gui:
            client.configureDebugVisualizer(pybullet.COV_ENABLE_GUI, 0)
            client.resetDebugVisualizerCamera(1.1, 50, -25, table[0][0] * (0.6, 1, 1))

    def _gear(self) -> None:
        """A joint that mimics another has no motor, and is geared to that."""
        for name, mimic in self.world.mimics.items():
            ends = self._robot, self._joints[name], self._robot, self._joints[mimic.leader]
            gear = self._client.createConstraint(*ends, pybullet.JOINT_GEAR, (1, 0, 0), (0, 0, 0), (0, 0, 0))
            self._client.changeConstraint(
                gear, gearRatio=-mimic.multiplier, relativePositionTarget=-mimic.offset, erp=0.5, maxForce=1e4
            )
        self.drive(dict.fromkeys(self.world.mimics, 0.0), dict.fromkeys(self.world.mimics, 0.0))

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
        for name, position in positions.items():
            self._client.resetJointState(self._robot, self._joints[name], position)
        for a, b in ((self._links[a], self._links[b]) for a, b in self.world.profile.arm.touching):
            if self._client.getClosestPoints(self._robot, self._robot, 0.002, a, b):
                self._client.setCollisionFilterPair(self._robot, self._robot, a, b, 0)

    def positions(self) -> dict[str, float]:
        states = self._client.getJointStates(self._robot, [self._joints[name] for name in self._moving])
        return {name: state[0] for name, state in zip(self._moving, states, strict=True)}

    def velocities(self, joints: Sequence[str]) -> Array:
        return np.array([state[1] for state in self._client.getJointStates(self._robot, self._indices(joints))])

    def exert(self, joints: Sequence[str], torques: Array) -> None:
        self._client.setJointMotorControlArray(
            self._robot, self._indices(joints), pybullet.TORQUE_CONTROL, forces=torques.tolist()
        )

    def _indices(self, joints: Iterable[str]) -> list[int]:
        return [self._joints[name] for name in joints]

    def drive(self, velocities: Mapping[str, float], efforts: Mapping[str, float]) -> None:
        settings = {"targetVelocities": list(velocities.values()), "forces": [efforts[name] for name in velocities]}
        self._client.setJointMotorControlArray(
            self._robot, self._indices(velocities), pybullet.VELOCITY_CONTROL, **settings
        )

    def link_pose(self, link: str) -> Array:
        if self._links[link] < 0:
            return pose()
        return from_quaternion(
            *self._client.getLinkState(self._robot, self._links[link], computeForwardKinematics=1)[4:6]
        )

    def item_pose(self, name: str) -> Array | None:
        if name not in self._items:
            return None
        world_T_centre = from_quaternion(*self._client.getBasePositionAndOrientation(self._items[name]))
        return world_T_centre @ pose(-np.array(self._client.getDynamicsInfo(self._items[name], -1)[3]))

    def item_velocity(self, name: str) -> Array:
        return np.ravel(self._client.getBaseVelocity(self._items[name]))

    def put_item(self, name: str, world_T_item: Array | None) -> None:
        if world_T_item is None:
            self._client.removeBody(self._items.pop(name))
        else:
            centre = transform(world_T_item, np.array(self._client.getDynamicsInfo(self._items[name], -1)[3]))
            self._client.resetBasePositionAndOrientation(self._items[name], centre, quaternion(world_T_item))

    def stage(self, props: Mapping[str, Prop], light: tuple[float, float, float]) -> Stage:
        return new_stage(props, light)

    @contextmanager
    def steadied(self, names: Iterable[str]) -> Iterator[None]:
        before = {self._items[name]: self._client.getDynamicsInfo(self._items[name], -1) for name in names}
        for body in before:
            self._client.changeDynamics(body, -1, mass=100, localInertiaDiagonal=(1, 1, 1))
        yield
        for body, (mass, _, inertia, *_) in before.items():
            self._client.changeDynamics(body, -1, mass=mass, localInertiaDiagonal=np.maximum(inertia, _HELD_INERTIA))

    @contextmanager
    def rewound(self) -> Iterator[None]:
        saved = self._client.saveState()
        try:
            yield
        finally:
            self._client.restoreState(saved)
            self._client.removeState(saved)

    def push_item(self, name: str, force: Array, point: Array) -> None:
        self._client.applyExternalForce(self._items[name], -1, force, point, pybullet.WORLD_FRAME)

    def robot_contacts(self) -> set[Contact]:
        return {
            Contact(self._link_names[point[3]], self._names.get(point[2]) or self._link_names[point[4]])
            for point in self._client.getContactPoints(self._robot)
            if point[8] < 0 or point[9] > 0
        }

    def supports(self, name: str) -> set[str]:
        points = self._client.getContactPoints(self._items[name])
        return {self._names[point[2]] for point in points if point[2] != self._robot and point[8] < 0.002}

    def overlap(self, name: str, other: str) -> float:
        points = self._client.getClosestPoints(self._items[name], self._items[other], 0.0)
        return max((-point[8] for point in points), default=0.0)

    def close(self) -> None:
        with quiet():
            if self._client.isConnected():
                self._client.disconnect()
