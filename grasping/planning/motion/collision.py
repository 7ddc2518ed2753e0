"""How far the robot is from the table, from what stands on it, and from itself."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations

import numpy as np
import pinocchio as pin
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from grasping.geometry.poses import Array, length, transform
from grasping.geometry.support import Support
from grasping.robot.kinematics import Correction, Kinematics
from grasping.robot.profile import Arm, Profile
from grasping.robot.spheres import Spheres, collision_geometry, cover, is_on_mount, occluded

FAR = 0.06  # distances are not measured beyond this
SELF_MARGIN = Arm.model_fields["self_margin_m"].default
_HELD_RADIUS = 0.008
_MOST_CAMERA_SHIFT_M = 0.025
_TURRET_M = 0.08
_OVERLAP_M, _SHOULDER_GAP_M = 0.002, 0.04
_HEAD_LEVER_M = 0.45  # about how far from its mount an arm passes the head


@dataclass(frozen=True)
class Obstacles:
    """`table` is the support that matters most, such as the target's, and `supports` are the others."""

    table: Support | None
    points: Array
    supports: tuple[Support, ...] = ()

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points, 32, compact_nodes=False, balanced_tree=False)  # the quickest for bounded queries

    def to_table(self, centres: Array) -> Array:
        gaps = np.full(len(centres), np.inf) if self.table is None else self.table.distance(centres)
        return np.asarray(reduce(np.minimum, (support.distance(centres) for support in self.supports), gaps))

    def to_points(self, centres: Array, bound: float) -> Array:
        """Infinite beyond `bound`."""
        return np.asarray(self._tree.query(centres, distance_upper_bound=bound)[0])

    def distance(self, centres: Array, bound: float) -> Array:
        return np.asarray(np.minimum(self.to_table(centres), self.to_points(centres, bound)))

    def away(self, centres: Array, bound: float) -> Array:
        """The direction in which each centre's distance grows fastest."""
        steps = 1e-4 * np.vstack([np.zeros(3), np.eye(3)])
        distances = self.distance((centres[:, None] + steps).reshape(-1, 3), bound + 0.01).reshape(-1, 4)
        return np.asarray((distances[:, 1:] - distances[:, :1]) / 1e-4)

    def with_points(self, points: Array) -> "Obstacles":
        return replace(self, points=np.vstack([self.points, points]))


NOTHING = Obstacles(None, np.zeros((0, 3)))


def _near_axis(kinematics: Kinematics, spheres: Spheres) -> Array:
    axis = kinematics.data.oMi[kinematics.first_arm_joint].translation
    return np.asarray(np.hypot(*(spheres.placed(kinematics) - axis)[:, :2].T) < _TURRET_M)


class Collisions:
    """It has kinematics of its own, so that a planner can use it while the control loop runs."""

    def __init__(self, profile: Profile, correction: Correction, held: Array | None = None) -> None:
        """`held` are points of an object in the hand, in the grasp frame."""
        self.kinematics = kinematics = Kinematics(profile, correction)
        self._spheres = spheres = cover(kinematics)
        # A link that only turns on the spot, as a small arm's does just over the table, cannot get away from anything.
        is_turret = abs(kinematics.jacobian()[5, kinematics.arm.start]) > 0.99
        stays = is_turret & (spheres.joints == kinematics.first_arm_joint)
        self._free = spheres.on_arm & ~(stays & _near_axis(kinematics, spheres))
        self._held = np.zeros((0, 3)) if held is None else held[:: len(held) // 150 + 1]
        self._geometry = collision_geometry(kinematics)
        joints = [int(shape.parentJoint) for shape in self._geometry.geometryObjects]
        parents, hand = list(kinematics.model.parents), set(kinematics.model.subtrees[kinematics.hand_joint])
        arm = set(kinematics.model.subtrees[kinematics.first_arm_joint])
        self._links = [kinematics.model.frames[shape.parentFrame].name for shape in self._geometry.geometryObjects]
        bodies = [kinematics.leaders.get(joint, joint) for joint in joints]  # a telescope's tubes lie in each other
        for (a, joint_a), (b, joint_b) in combinations(enumerate(bodies), 2):
            neighbours = joint_a in (joint_b, parents[joint_b]) or joint_b == parents[joint_a]
            if not neighbours and {joint_a, joint_b} & arm and not {joint_a, joint_b} <= hand:
                self._geometry.addCollisionPair(pin.CollisionPair(a, b))
        self._data = self._geometry.createData()
        self._pair_joints = [(joints[pair.first], joints[pair.second]) for pair in self._geometry.collisionPairs]
        # A moved camera looks just like a moved arm, so that much of the correction may not be the arm's at all.
        shift = min(length(correction.mount[:3]), _MOST_CAMERA_SHIFT_M)
        doubt = max(0.0, max(_HEAD_LEVER_M * length(correction.mount[3:]), shift) - 0.008)
        head = {kinematics.model.getJointId(name) for name in profile.head.joints}
        for request, pair in zip(self._data.collisionRequests, self._pair_joints, strict=True):
            request.security_margin = profile.arm.self_margin_m + doubt * bool(head.intersection(pair))
        self._at_head = np.array([bool(head.intersection(pair)) for pair in self._pair_joints])
        self._margins = np.full(len(self._pair_joints), profile.arm.self_margin_m)
        solids = [shape.geometry for shape in self._geometry.geometryObjects]
        for solid in solids:
            solid.computeLocalAABB()
        pairs = [(pair.first, pair.second) for pair in self._geometry.collisionPairs]
        self._pairs = np.array(pairs, int).reshape(-1, 2).T
        self._middles = np.array([np.append(solid.aabb_center, 1) for solid in solids]).reshape(-1, 4, 1)
        self._bounds = np.array([solid.aabb_radius for solid in solids])[self._pairs].sum(axis=0)
        self._socket = [
            (shape, shape.placement.np.copy())
            for shape in self._geometry.geometryObjects
            if is_on_mount(kinematics.model, profile.arm.mount, shape)
        ]
        self._move_socket()
        touching = set(map(frozenset, profile.arm.touching))
        if touching:
            self._allow(touching)
        # A shoulder that is built close to the body has not moved into it, so there the shift is the camera's.
        self._built_close = self._shoulder_pairs(arm, touching) & ~self._at_head
        for index in np.flatnonzero(self._built_close).tolist():
            self._data.collisionRequests[index].security_margin -= shift

    def _shoulder_pairs(self, arm: set[int], touching: set[frozenset[str]]) -> Array:
        """Pairs of the body's link and the arm's that are said to touch, or that lie close together at its foot."""
        kinematics, first = self.kinematics.set(self.kinematics.at_rest(), 0.0), self.kinematics.first_arm_joint
        pin.updateGeometryPlacements(kinematics.model, kinematics.data, self._geometry, self._data)
        chosen = np.zeros(len(self._pair_joints), bool)
        for index, joints in enumerate(self._pair_joints):
            if len(own := arm.intersection(joints)) == 1:
                chosen[index] = {self._links[shape] for shape in self._pairs[:, index]} in touching or (
                    first in (*own, kinematics.model.parents[min(own)])
                    and pin.computeDistance(self._geometry, self._data, index).min_distance < _SHOULDER_GAP_M
                )
        return chosen

    def _move_socket(self) -> None:
        """The arm's own foot goes with it, or a corrected arm would seem to sink into that."""
        for shape, written in self._socket:
            shape.placement = pin.SE3(self.kinematics.mount_move @ written)

    def _allow(self, touching: set[frozenset[str]]) -> None:
        """Links that are built close keep half of their gap at rest. With no gap or no rest, they are left out."""
        kinematics, links, rest = self.kinematics, self._links, self.kinematics.profile.poses.get("rest")
        kinematics.set(kinematics.at_rest(), 0.0)
        pin.updateGeometryPlacements(kinematics.model, kinematics.data, self._geometry, self._data)
        for index, pair in enumerate(self._geometry.collisionPairs):
            if {links[pair.first], links[pair.second]} in touching:
                gap = pin.computeDistance(self._geometry, self._data, index).min_distance
                self._margins[index] = min(self._margins[index], gap / 2)
                self._data.collisionRequests[index].security_margin = self._margins[index]
                if gap < _OVERLAP_M or rest is None:
                    self._margins[index] = 0.0
                    self._data.deactivateCollisionPair(index)

    def touches_itself(self, q: Array, closure: float) -> bool:
        kinematics = self.kinematics.set(q, closure)
        pin.updateGeometryPlacements(kinematics.model, kinematics.data, self._geometry, self._data)
        return bool(pin.computeCollisions(self._geometry, self._data, True))

    def touching(self, q: Array) -> set[tuple[str, str]]:
        """The pairs of links that `touches_itself` objects to."""
        kinematics, links = self.kinematics.set(q, 0.0), self._links
        pin.updateGeometryPlacements(kinematics.model, kinematics.data, self._geometry, self._data)
        pin.computeCollisions(self._geometry, self._data, False)
        rows = zip(self._geometry.collisionPairs, self._data.collisionResults, strict=True)
        return {(links[pair.first], links[pair.second]) for pair, result in rows if result.isCollision()}

    def clearance(self, q: Array, closure: float, obstacles: Obstacles, part: str = "arm") -> float:
        """The least gap, up to `FAR`, between the obstacles and a part.

        The `robot` is its `body` and its `arm`, and the arm is its `links` and the hand. The `bare arm` leaves
        out what the hand holds.
        """
        spheres = self._spheres
        arm = self._free
        parts = {
            "robot": spheres.radii > 0,
            "body": ~spheres.on_arm,
            "arm": arm,
            "bare arm": arm,
            "links": arm & ~spheres.on_hand,
        }
        chosen = parts[part]
        centres, radii = spheres.placed(self.kinematics.set(q, closure))[chosen], spheres.radii[chosen]
        if len(self._held) and part in ("robot", "arm"):
            centres = np.vstack([centres, transform(self.kinematics.pose(), self._held)])
            radii = np.append(radii, np.full(len(self._held), _HELD_RADIUS))
        return min(FAR, float((obstacles.distance(centres, FAR + radii.max()) - radii).min()))

    def hides(self, q: Array, sightline: Array) -> bool:
        """Whether a link of the arm stands on the points of a line of sight."""
        spheres = self._spheres
        links = spheres.on_arm & ~spheres.on_hand
        return bool(np.any(cdist(sightline, spheres.placed(self.kinematics.set(q))[links]) < spheres.radii[links]))

    def hidden_share(self, q: Array, points: Array) -> float:
        """How much of the points the arm and its open hand hide from the camera."""
        spheres, kinematics = self._spheres, self.kinematics.set(q, 0.0)
        eye = kinematics.camera_pose()[:3, 3]
        centres, radii = spheres.placed(kinematics)[spheres.on_arm], spheres.radii[spheres.on_arm]
        return float(occluded(points - eye, centres - eye, radii).mean())

    def gaps(
        self, q: Array, closure: float, obstacles: Obstacles, link_margin: float = 0.008, body: bool = False
    ) -> tuple[Array, Array]:
        """The small gaps around the arm, and the `body` too, less their margins, and their Jacobian ∂gap/∂q."""
        kinematics, spheres = self.kinematics.set(q, closure), self._spheres
        chosen = self._free | body
        centres, radii, joints = (part[chosen] for part in (spheres.placed(kinematics), spheres.radii, spheres.joints))
        bound = FAR / 2 + radii.max()
        gaps = obstacles.distance(centres, bound) - radii - link_margin * ~spheres.on_hand[chosen]
        nearest = [
            index
            for joint in np.unique(joints[gaps < FAR / 3])
            for index in np.flatnonzero(joints == joint)[np.argsort(gaps[joints == joint])[:3]]
            if gaps[index] < FAR / 3
        ]
        values = gaps[nearest].tolist()
        rows = [
            direction @ kinematics.point_jacobian(int(joints[index]), centres[index])
            for index, direction in zip(nearest, obstacles.away(centres[nearest], bound), strict=True)
        ]
        self._move_socket()
        pin.updateGeometryPlacements(kinematics.model, kinematics.data, self._geometry, self._data)
        shift = min(length(kinematics.correction.mount[:3]), _MOST_CAMERA_SHIFT_M)
        for index in self._near_pairs():
            result, (first, second) = pin.computeDistance(self._geometry, self._data, index), self._pair_joints[index]
            if result.min_distance < FAR / 2:
                near = kinematics.point_jacobian(first, result.getNearestPoint1())
                far = kinematics.point_jacobian(second, result.getNearestPoint2())
                doubt = self._at_head[index] * max(0.0, shift - 0.008) - self._built_close[index] * shift
                values.append(result.min_distance - self._margins[index] / 2 - doubt)
                rows.append(result.normal @ (far - near))
        return np.array(values), np.reshape(rows, (-1, len(q)))

    def _near_pairs(self) -> list[int]:
        """Those whose bounding balls come close."""
        frames = np.array([placement.np for placement in self._data.oMg])
        first, second = (frames @ self._middles)[:, :3, 0][self._pairs]
        gaps = np.sqrt(((first - second) ** 2).sum(axis=1)) - self._bounds
        return np.flatnonzero((gaps < FAR / 2) & (self._margins > 0)).tolist()
