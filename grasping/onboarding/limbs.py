"""Finds the rest of a robot around its arm: wheels, torso, head and camera; and makes a telescope one joint."""

import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass, replace
from itertools import combinations, groupby
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from grasping.geometry.poses import UP, Array, inverse, pose, unit
from grasping.geometry.raycasting import Raycaster
from grasping.onboarding.anatomy import Anatomy, Body
from grasping.robot.solids import solid_of
from grasping.robot.urdf import add_joint, add_link, set_origin

_PARALLEL = 0.99
_WHEEL_M = 0.3  # no axle is higher over the lowest part
_PLACING_JOINTS, _DRAWS, _TUCKED_GAP_M = 4, 150, 0.04
_LENS_M = 0.005
_HEAD_M = 0.5  # and no head is lower


@dataclass(frozen=True)
class Wheels:
    """In the root's frame. `ahead` is the way in which they roll, or None if they can also go sideways."""

    middle: Array
    ahead: Array | None


@dataclass(frozen=True)
class Limbs:
    """`camera` is the head's optical frame, if the URDF has one."""

    torso: list[str]
    head: list[str]
    camera: str | None
    wheels: Wheels | None


def find_limbs(body: Body, anatomy: Anatomy) -> tuple[Anatomy, Limbs]:
    """The torso's joints are taken from the start of the arm's."""
    tree, poses = body.tree, body.poses(body.tree.root, {})
    floor = body.points(poses)[:, 2].min()
    head, camera = _head(body, anatomy, poses, floor)
    shared = [name for name in anatomy.arm if head and name in tree.chain(tree.child(head[0]))]
    is_lift = tree.joints[anatomy.arm[0]].get("type") == "prismatic" and abs(body.axis(anatomy.arm[0], poses)[2]) > 0.9
    turning = [name for name in anatomy.arm if tree.joints[name].get("type") != "prismatic"]
    torso = shared or anatomy.arm[: is_lift and len(turning) >= 6]
    arm = anatomy.arm[len(torso) :]
    return replace(anatomy, arm=arm), Limbs(torso[-2:], head, camera, _wheels(body, anatomy, poses, floor))


def with_camera(body: Body, anatomy: Anatomy, limbs: Limbs, camera: str) -> Limbs:
    """The head is whatever turns the camera that the robot is known to use."""
    turning = [name for name in body.tree.chain(camera) if name not in (*anatomy.arm, *limbs.torso)]
    return replace(limbs, head=turning[-2:], camera=camera)


def _head(body: Body, anatomy: Anatomy, poses: dict[str, Array], floor: float) -> tuple[list[str], str | None]:
    """One or two joints that turn an optical frame, as REP 103 names it; or else a pan and a tilt, high on the body."""
    tree, found = body.tree, []
    for link in tree.links:
        chain = tree.chain(link)
        own = [name for name in chain if name not in anatomy.arm]
        is_turned = 0 < len(own) <= 2 and all(tree.joints[name].get("type") != "prismatic" for name in own)
        if is_turned and len(anatomy.arm) - (len(chain) - len(own)) >= 4 and poses[link][2, 3] > floor + _HEAD_M:
            is_optical = "optical" in link.casefold() and not re.search("accel|gyro|imu|infra", link, re.IGNORECASE)
            is_colour = bool(re.search("rgb|colou?r", link, re.IGNORECASE))
            is_leaf = not list(tree.branches(link))
            if is_optical or (is_leaf and len(own) == 2 and abs(body.axis(own[0], poses)[2]) > _PARALLEL):
                found.append(((is_optical, is_colour, len(own), poses[link][2, 3]), own, link if is_optical else None))
    _, joints, camera = max(found, key=lambda row: row[0], default=((), [], None))
    return joints, camera


def _wheels(body: Body, anatomy: Anatomy, poses: dict[str, Array], floor: float) -> Wheels | None:
    """Endless joints near the floor. Those on a swivel are casters, unless there are no others."""
    tree = body.tree
    wheels = [
        name
        for name, joint in tree.joints.items()
        if joint.get("type") == "continuous" and not set(anatomy.arm) & set(tree.chain(tree.child(name)))
        if abs(body.axis(name, poses)[2]) < 0.3 and poses[tree.child(name)][2, 3] < floor + _WHEEL_M
    ]
    driven = [name for name in wheels if len(tree.chain(tree.child(name))) == 1]
    if len(wheels := driven if len(driven) >= 2 else wheels) < 2:
        return None
    middle = np.mean([poses[tree.child(name)][:3, 3] for name in wheels], axis=0) * (1, 1, 0)
    axes = [body.axis(name, poses) for name in wheels]
    if wheels is not driven or any(abs(a @ b) < _PARALLEL for a, b in combinations(axes, 2)):
        return Wheels(middle, None)
    ahead = unit(np.cross(axes[0], UP))
    return Wheels(middle, ahead * (1 if ahead[0] + 0.1 * ahead[1] > 0 else -1))


def join_telescopes(body: Body, anatomy: Anatomy, notes: list[str]) -> Anatomy:
    """Tubes that slide in a row become one joint of their whole travel, which the inner tubes follow."""
    tree, poses, arm = body.tree, body.poses(body.tree.root, {}), list[str]()

    def direction(name: str) -> object:
        return (
            (body.axis(name, poses).round(2) + 0.0).tolist() if tree.joints[name].get("type") == "prismatic" else name
        )

    for tubes in [list(group) for _, group in groupby(anatomy.arm, direction)]:
        if len(tubes) == 1:
            arm += tubes
            continue
        name, fixed = f"{tubes[-1]}_total", tree.parent(tubes[0])
        travels = np.cumsum([np.ptp(body.limits(each)) for each in tubes])
        shut = body.poses(fixed, {each: body.limits(each)[0] for each in tubes})
        for tube, travel in zip(tubes, travels, strict=True):
            joint = tree.joints[tube]
            joint[:] = [part for part in joint if part.tag != "mimic"]
            joint.findall("parent")[0].set("link", fixed)
            set_origin(joint, shut[tree.child(tube)])
            joint.findall("limit")[0].attrib |= {"lower": "0", "upper": f"{travel:.6g}"}
            if tube != tubes[-1]:
                ET.SubElement(joint, "mimic", joint=name, multiplier=f"{travel / travels[-1]:.6g}")
        tree.joints[tubes[-1]].set("name", name)
        notes.append(f"{', '.join(tubes)} slide in a row, and are one joint of their whole travel: {name}.")
        arm.append(name)
    body.reread()
    return replace(anatomy, arm=arm)


def tuck_idle_arms(body: Body, anatomy: Anatomy, limbs: Limbs, notes: list[str]) -> None:
    """Fixes each other arm beside the body and as far back as it goes, where it hides nothing and is out of the way."""
    tree, rng = body.tree, np.random.default_rng(0)
    chains = sorted(([name for name in tree.chain(link) if name not in limbs.torso] for link in tree.links), key=len)
    idle = {chain[0]: chain for chain in chains if len(chain) >= 5 and chain[0] not in (*anatomy.arm, *limbs.head)}
    for chain in idle.values():
        links, joints = list(body.poses(tree.child(chain[0]), {})), chain[:_PLACING_JOINTS]
        outer, upright = list(body.poses(tree.child(chain[3]), {})), body.poses(tree.root, {})
        working = body.poses(tree.child(anatomy.arm[0]), {})
        trunk = KDTree(body.points({name: at for name, at in upright.items() if name not in (*links, *working)})[::5])
        side, options = np.sign(upright[links[0]][1, 3] - upright[tree.child(anatomy.arm[0])][1, 3]), []
        lower, upper = np.transpose([body.limits(name) for name in joints])
        for angles in rng.uniform(lower, upper, (_DRAWS, len(joints))).round(2):
            poses = body.poses(tree.root, positions := dict(zip(joints, angles.tolist(), strict=True)))
            points = body.points({name: poses[name] for name in outer})[::40]
            if len(points) and points[:, 2].min() > _WHEEL_M and trunk.query(points)[0].min() > _TUCKED_GAP_M:
                options.append((max(points[:, 0].max(), 0.0) + 0.5 * (side * points[:, 1]).max(), positions))
        if options:
            body.fix(tucked := min(options, key=lambda option: option[0])[1])
            notes.append(
                f"Put the idle arm where it is fixed: {', '.join(f'{k} at {v:g}' for k, v in tucked.items())}."
            )


def facing(body: Body, anatomy: Anatomy) -> float:
    """The yaw, in the root's frame, at which the arm works: along a level slide if it has one, and else along x."""
    poses = body.poses(body.tree.root, {})
    slides = [body.axis(name, poses) for name in anatomy.arm if body.tree.joints[name].get("type") == "prismatic"]
    level = [axis for axis in slides if abs(axis[2]) < 0.1]
    is_turned = any(body.tree.joints[name].get("type") != "prismatic" for name in anatomy.arm[:2])
    return float(np.arctan2(level[-1][1], level[-1][0])) if level and not is_turned else 0.0


def add_head_camera(robot: ET.Element, body: Body, head: list[str], name: str) -> None:
    """An optical frame that looks ahead from the front of the head."""
    link = body.tree.child(head[-1])
    root_T_head = body.poses(body.tree.root, {})[link]
    points = np.vstack(
        [body.points({key: root_T_head @ at for key, at in body.poses(link, {}).items()}), root_T_head[:3, 3]]
    )
    eye = np.array([points[:, 0].max() + 0.005, *np.median(points[:, 1:], axis=0)])
    add_link(robot, name)
    root_T_camera = pose(eye, np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]]))
    set_origin(add_joint(robot, f"{name}_joint", link, name), inverse(root_T_head) @ root_T_camera)
    body.reread()


def unveil(body: Body, head: list[str], camera: str, folder: Path) -> None:
    """Takes away those of the head's visual shapes that stand before its lens: a URDF draws no glass and no pupil."""
    poses = body.poses(body.tree.child(head[-1]), {})
    rays = np.array([(x, y, 1.0) for x in np.linspace(-0.5, 0.5, 7) for y in np.linspace(-0.4, 0.4, 5)])
    for name, head_T_link in poses.items():
        link, link_T_camera = body.tree.links[name], inverse(head_T_link) @ poses[camera]
        for visual in link.findall("visual"):
            solid, directions = solid_of(visual, folder), rays @ link_T_camera[:3, :3].T
            hits = Raycaster(solid.vertices, solid.faces).cast(link_T_camera[:3, 3], directions)[0]
            if np.any(np.isfinite(hits) & (hits > _LENS_M)):
                link.remove(visual)
