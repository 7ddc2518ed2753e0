"""Covers the robot's collision shapes with spheres, which are quick to test against point clouds."""

import hashlib
import io
import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import coal
import numpy as np
import pinocchio as pin
from scipy.spatial import ConvexHull

from grasping.compiled import compiled
from grasping.files import write_atomically
from grasping.geometry.poses import Array, transform
from grasping.resources import cache_folder
from grasping.robot.kinematics import Kinematics

# How far a sphere may bulge out of the true shape, in metres. Tighter covers need more spheres.
FINGER_BULGE, PALM_BULGE, ARM_BULGE, BODY_BULGE = 0.004, 0.007, 0.012, 0.035
_RUN = 16


@dataclass(frozen=True)
class Spheres:
    """Centres are in the frames of `joints`. `on_arm` includes the hand, and `on_hand` the fingers."""

    joints: Array
    centres: Array
    radii: Array
    on_arm: Array
    on_hand: Array

    def placed(self, kinematics: Kinematics) -> Array:
        """The centres in the world frame."""
        centres, frames = np.empty(self.centres.shape), kinematics.data.oMi
        for joint, rows, own in self._by_joint:
            centres[rows] = own @ frames[joint].np[:3].T
        return centres

    @cached_property
    def _by_joint(self) -> list[tuple[int, slice, Array]]:
        """A joint's spheres follow each other."""
        ends = [0, *(np.flatnonzero(np.diff(self.joints)) + 1).tolist(), len(self.joints)]
        own = np.column_stack([self.centres, np.ones(len(self.joints))])
        return [(int(self.joints[first]), slice(first, end), own[first:end]) for first, end in pairwise(ends)]


@compiled("f8[:, :], f8[:, :], f8[:]")
def occluded(points: Array, centres: Array, radii: Array) -> Array:
    """Whether a sphere stands between the origin and each point."""
    hidden = np.zeros(len(points), np.bool_)
    for index in range(len(points)):
        x, y, z = points[index, 0], points[index, 1], points[index, 2]
        distance = max(math.sqrt(x * x + y * y + z * z), 1e-9)
        x, y, z = x / distance, y / distance, z / distance
        for sphere in range(len(radii)):
            a, b, c, radius = centres[sphere, 0], centres[sphere, 1], centres[sphere, 2], radii[sphere]
            along = a * x + b * y + c * z
            if a * a + b * b + c * c - along**2 < radius**2 and radius < along < distance + radius:
                hidden[index] = True
                break
    return hidden


@compiled("f8[:, :], f8[:, :], f8[:]")
def contained(points: Array, centres: Array, radii: Array) -> Array:
    """Whether each point is in a sphere. Points that follow each other in an image are close, and so go in runs."""
    inside = np.zeros(len(points), np.bool_)
    for first in range(0, len(points), _RUN):
        end, spread = min(first + _RUN, len(points)), 0.0
        for index in range(first, end):
            spread = max(spread, math.sqrt(_squared_distance(points, index, points, first)))
        for sphere in range(len(radii)):
            if _squared_distance(centres, sphere, points, first) < (radii[sphere] + spread) ** 2:
                for index in range(first, end):
                    inside[index] |= _squared_distance(centres, sphere, points, index) < radii[sphere] ** 2
    return inside


@compiled("f8[:, :], i8, f8[:, :], i8")
def _squared_distance(a: Array, i: int, b: Array, j: int) -> float:
    return (a[i, 0] - b[j, 0]) ** 2 + (a[i, 1] - b[j, 1]) ** 2 + (a[i, 2] - b[j, 2]) ** 2


def collision_geometry(kinematics: Kinematics) -> Any:
    """A mesh that is convex is treated as such, which is many times quicker."""
    geometry = _shapes(kinematics.model, kinematics.urdf)
    for shape in geometry.geometryObjects:
        mesh = shape.geometry
        if isinstance(mesh, coal.BVHModelBase) and mesh.num_vertices >= 4:
            hull = ConvexHull(mesh.vertices(), qhull_options="QJ")
            if abs(mesh.computeVolume()) > 0.98 * hull.volume:
                mesh.buildConvexRepresentation(False)
                shape.geometry = mesh.convex
    return geometry


def _shapes(model: Any, urdf: str) -> Any:
    """Pinocchio never frees a geometry model that it has made itself."""
    return pin.buildGeomFromUrdfString(model, urdf, pin.GeometryType.COLLISION, geometry_model=pin.GeometryModel())


def cover(kinematics: Kinematics) -> Spheres:
    return _cover(kinematics.urdf, kinematics.first_arm_joint, kinematics.hand_joint)


@lru_cache(maxsize=4)
def _cover(urdf: str, first_arm_joint: int, hand_joint: int) -> Spheres:
    model = pin.buildModelFromXML(urdf)
    shapes: dict[int, list[Array]] = {}
    for shape in _shapes(model, urdf).geometryObjects:
        corners = transform(shape.placement.np, _vertices(shape.geometry))
        shapes.setdefault(int(shape.parentJoint), []).append(corners)
    arm, hand = list(model.subtrees[first_arm_joint]), list(model.subtrees[hand_joint])
    rows = []
    for joint, solids in shapes.items():
        on_hand = FINGER_BULGE if joint != hand_joint else PALM_BULGE
        bulge = on_hand if joint in hand else ARM_BULGE if joint in arm else BODY_BULGE
        rows += [(joint, *sphere) for sphere in _cached_cover(solids, bulge)]
    table = np.array(rows)
    joints = table[:, 0].astype(int)
    return Spheres(joints, table[:, 1:4], table[:, 4], np.isin(joints, arm), np.isin(joints, hand))


def is_on_mount(model: Any, name: str, shape: Any) -> bool:
    """Whether a Pinocchio shape is fixed on the arm's mount, which has that name."""
    frame, mount = shape.parentFrame, model.getFrameId(name, pin.FrameType.FIXED_JOINT)
    while frame > mount:
        frame = model.frames[frame].parentFrame
    return bool(frame == mount and shape.parentJoint == model.frames[mount].parentJoint)


def mount_cover(kinematics: Kinematics) -> tuple[Array, Array]:
    """Centres, in the world frame, and radii for the links that are fixed on the arm's mount, such as its socket."""
    spheres = _mount_cover(kinematics.urdf, kinematics.profile.arm.mount)
    return transform(kinematics.mount_pose(), spheres[:, :3]), spheres[:, 3]


@lru_cache(maxsize=4)
def _mount_cover(urdf: str, name: str) -> Array:
    model = pin.buildModelFromXML(urdf)
    mount_T_joint = model.frames[model.getFrameId(name, pin.FrameType.FIXED_JOINT)].placement.inverse()
    solids = [
        transform((mount_T_joint * shape.placement).np, _vertices(shape.geometry))
        for shape in _shapes(model, urdf).geometryObjects
        if is_on_mount(model, name, shape)
    ]
    return np.reshape(_cached_cover(solids, BODY_BULGE) if solids else [], (-1, 4))


def _vertices(shape: Any) -> Array:
    """Points whose convex hull stands for a Coal shape."""
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    ring = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(24)])
    if isinstance(shape, coal.Box):
        return np.array(list(product((-1, 1), repeat=3))) * np.array(shape.halfSide)
    if isinstance(shape, coal.Cylinder):
        return np.vstack([shape.radius * ring + (0, 0, side * shape.halfLength) for side in (-1, 1)])
    if isinstance(shape, coal.Sphere):
        return np.vstack([shape.radius * (np.cos(a) * ring + (0, 0, np.sin(a))) for a in np.linspace(-1.5, 1.5, 11)])
    return np.array(shape.vertices())


def _cached_cover(solids: list[Array], bulge: float) -> Array:
    """It is kept on disk, under a digest of the shapes and of this file, since every command needs it at its start."""
    parts = [Path(__file__).read_bytes(), str(bulge).encode(), *(solid.tobytes() for solid in solids)]
    name = f"spheres/{hashlib.sha256(b'|'.join(parts)).hexdigest()[:32]}.npy"
    with suppress(OSError, ValueError, EOFError):
        return np.asarray(np.load(cache_folder() / name))
    spheres = np.array(_greedy_cover(solids, bulge))
    with suppress(OSError):
        np.save(stream := io.BytesIO(), spheres)
        (path := cache_folder() / name).parent.mkdir(exist_ok=True)
        write_atomically(path, stream.getvalue())
    return spheres


def _greedy_cover(solids: list[Array], bulge: float) -> list[Array]:
    """Rows of x, y, z and radius that together contain the surfaces of the convex `solids`."""
    rng = np.random.default_rng(0)
    surfaces, candidates = [], []
    for corners in solids:
        hull = ConvexHull(corners)
        triangles = corners[hull.simplices]
        areas = np.linalg.norm(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]), axis=1)
        chosen = triangles[rng.choice(len(areas), 700, p=areas / areas.sum())]
        surface = np.einsum("nk,nkj->nj", rng.dirichlet((0.6, 0.6, 0.6), 700), chosen)
        surface = np.vstack([surface, corners[hull.vertices][:: len(hull.vertices) // 100 + 1]])
        share = rng.uniform(0, 1, (len(surface), 1))
        inside = np.vstack([surface[-100:], share * surface + (1 - share) * rng.permutation(surface)])
        depth = -(inside @ hull.equations[:, :3].T + hull.equations[:, 3]).max(axis=1)
        surfaces.append(surface)
        candidates.append(np.column_stack([inside, depth + bulge]))
    points, spheres = np.vstack(surfaces), np.vstack(candidates)
    # |p - c|² <= r² as one product, a few rows at a time so that it stays in the cache.
    lifted = np.column_stack([2 * points, np.ones(len(points)), -(points**2).sum(axis=1)])
    forms = np.vstack([spheres[:, :3].T, spheres[:, 3] ** 2 - (spheres[:, :3] ** 2).sum(axis=1), np.ones(len(spheres))])
    covered = np.vstack([lifted[first : first + 16] @ forms >= 0 for first in range(0, len(points), 16)])
    counts, open_points, kept = covered.sum(axis=0, dtype=np.int32), np.ones(len(points), bool), []
    while counts.max() > 0:
        best = int(counts.argmax())
        kept.append(spheres[best])
        newly = covered[:, best] & open_points
        counts -= covered[newly].sum(axis=0, dtype=np.int32)
        open_points &= ~newly
    return kept
