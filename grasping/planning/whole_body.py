"""Chooses a grasp together with where the base stands and how the arm bends, for an arm too simple to do without."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, difference, inverse, length, shifted, transform
from grasping.geometry.shape import Shape
from grasping.planning.candidates import Grasp
from grasping.planning.collision import Collisions, Obstacles
from grasping.planning.ik import is_beyond_reach, nearest_posture, solve_ik
from grasping.planning.path import plan_path
from grasping.planning.selection import Plan
from grasping.planning.sight import Sightlines

_POSTURES = (14, 60)  # sought for each grasp: at first, and at the edge of its reach
_SEEDS_EACH = 3
_BODY_GAP, _LINK_GAP = 0.012, 0.012
_PREGRASP_RISE = 0.03  # for a low grasp, since the pregrasp is reached before the hand is seen
_MOST_STRAIN = 0.88
_ENOUGH = 6
_MOST_ASKEW = np.radians(14)  # with the base still, five joints reach a pose only roughly. This is Ardón's tolerance


@dataclass(frozen=True)
class _Option:
    """`q` puts the hand on the grasp."""

    score: float
    grasp: Grasp
    q: Array


class WholeBody:
    """`obstacles` are all but the target. `distance` is the pregrasp's from its surface, and `lift` the rise after."""

    def __init__(
        self, collisions: Collisions, obstacles: Obstacles, shape: Shape, distance: float, lift: float, mass: float
    ) -> None:
        self._collisions, self._obstacles, self._shape = collisions, obstacles, shape
        self._distance, self._lift, self._mass = distance, lift, mass
        self._kinematics = kinematics = collisions.kinematics
        self._everything = obstacles.with_points(shape.solid)
        self._limbs = kinematics.mask(kinematics.base, kinematics.arm)
        self._sightlines = Sightlines(kinematics, np.zeros(len(kinematics.q)))

    def choose(
        self,
        q: Array,
        grasps: Sequence[Sequence[Grasp]],
        drive: bool,
        tried: Sequence[Array] = (),
        together: bool = True,
    ) -> Plan:
        """Each of `grasps` is a grasp with its copies around the object. Without `drive` the base stays at `q`.

        Unless they move `together`, the base is at its place before the arm goes in, and the path is the arm's alone.
        """
        routed, blocked, on_table = False, False, Obstacles(self._obstacles.table, np.zeros((0, 3)))
        for count in _POSTURES[: 1 + drive]:
            found = (self._driving(q, copies, count) if drive else self._standing(q, copies) for copies in grasps)
            options = sorted((_unless_tried(one, tried) for part in found for one in part), key=lambda one: -one.score)
            reachable = (option for option in options if self._is_clear(option.q, on_table))
            routes = list(islice(self._routes(reachable, drive and together), _ENOUGH))
            for option, pregrasp in sorted(routes, key=lambda route: -route[0].score):
                start = q if together else np.append(pregrasp[:3], q[3:])
                can_stand = together or self._collisions.clearance(start, 0.0, self._everything) > _BODY_GAP
                if can_stand and (path := plan_path(self._collisions, self._everything, start, pregrasp, 0.0)):
                    return Plan(option.grasp, self._standoff(option.grasp), 0.0, path, option.q)
            routed |= bool(routes)
            blocked = len(self._obstacles.points) > 0 and any(self._is_clear(option.q, on_table) for option in options)
        if routed:
            raise TaskFailed(Reason.NO_PATH, "No clear path leads to before the object")
        if blocked:
            raise TaskFailed(Reason.NO_PATH, "Every approach within reach is blocked")
        raise TaskFailed(Reason.UNREACHABLE, self._out_of_reach(q, drive))

    def _routes(self, options: Iterable[_Option], drive: bool) -> Iterator[tuple[_Option, Array]]:
        """Those with a clear way in, each with its pregrasp. Room around the robot adds to the score."""
        for option in options:
            if self._is_clear(option.q, self._obstacles) and (pregrasp := self._pregrasp(option, drive)) is not None:
                room = min(self._collisions.clearance(at, 0.0, self._obstacles, "robot") for at in (option.q, pregrasp))
                yield replace(option, score=option.score + 6 * min(room, 0.045)), pregrasp

    def _driving(self, q: Array, copies: Sequence[Grasp], count: int) -> Iterator[_Option]:
        """A posture serves every copy of a grasp: only the base's place differs."""
        kinematics, rng, postures = self._kinematics, np.random.default_rng(0), []
        lower, upper = np.maximum(kinematics.lower, -np.pi), np.minimum(kinematics.upper, np.pi)
        for attempt in range(_SEEDS_EACH * count):
            seed = np.where(kinematics.mask(kinematics.arm), rng.uniform(lower, upper), q)
            solved = solve_ik(kinematics, copies[0].world_T_tool, self._placed(seed, copies[0]), 25, self._limbs)
            if solved is not None and (rated := self._rated(solved, copies[0])):
                postures.append(rated)
            if len(postures) == count or (attempt > count and not postures):
                break
        for posture in postures:
            for grasp in copies:
                at = self._placed(posture.q, grasp)
                at[2] = q[2] + (at[2] - q[2] + np.pi) % (2 * np.pi) - np.pi
                seconds = length(at[:2] - q[:2]) / kinematics.speed[0] + abs(at[2] - q[2]) / kinematics.speed[2]
                if abs(at[2] - q[2]) < 2.2:
                    yield _Option(posture.score + grasp.quality - copies[0].quality - 0.1 * seconds, grasp, at)

    def _standing(self, q: Array, copies: Sequence[Grasp]) -> Iterator[_Option]:
        arm, rng = self._kinematics.arm, np.random.default_rng(0)
        lower, upper = np.maximum(self._kinematics.lower[arm], -np.pi), np.minimum(self._kinematics.upper[arm], np.pi)
        forward = self._kinematics.set(q).base_pose()[:3, 0]
        for grasp in copies:
            if grasp.approach @ forward < 0 or is_beyond_reach(self._kinematics.set(q), grasp.world_T_tool[:3, 3]):
                continue
            for angles in (*self._kinematics.profile.poses.values(), *rng.uniform(lower, upper, (2, len(lower)))):
                at = nearest_posture(self._kinematics, grasp.world_T_tool, self._kinematics.with_arm(q, angles))
                if at is None:
                    continue
                reached = self._kinematics.set(at).pose()
                askew = length(difference(reached, grasp.world_T_tool)[3:])
                if askew < _MOST_ASKEW and (rated := self._rated(at, replace(grasp, world_T_tool=reached))):
                    yield replace(rated, score=rated.score - 3 * askew)

    def _placed(self, q: Array, grasp: Grasp) -> Array:
        """`q` with the base where, seen from above, the hand lies on the grasp."""
        at = np.append(np.zeros(3), q[3:])
        base_T_tool = self._kinematics.set(at).pose()
        at[2] = np.arctan2(*grasp.world_T_tool[1::-1, 0]) - np.arctan2(*base_T_tool[1::-1, 0])
        at[:2] = (grasp.world_T_tool - self._kinematics.set(at).pose())[:2, 3]
        return at

    def _rated(self, q: Array, grasp: Grasp) -> _Option | None:
        """With the head turned to hand and object. None if it cannot see both, or the arm is cramped or overloaded."""
        kinematics = self._kinematics
        base_T_world = inverse(kinematics.set(q).base_pose())
        centre, solid = (transform(base_T_world, points) for points in (self._shape.centre, self._shape.solid[::20]))
        gaze = self._sightlines.gaze([base_T_world @ grasp.world_T_tool], centre, Obstacles(None, solid))
        if gaze is None:
            return None
        q = np.append(q[: kinematics.head.start], gaze.head)
        if self._collisions.touches_itself(q, 0.0) or kinematics.set(q).strain(self._mass) > _MOST_STRAIN:
            return None
        room = np.minimum(q - kinematics.lower, kinematics.upper - q)[kinematics.arm].min()
        pixels = kinematics.camera.project(transform(inverse(kinematics.camera_pose()), self._shape.solid[::20]))
        span = (np.ptp(pixels, axis=0) / (kinematics.camera.width, kinematics.camera.height)).max()
        unseen = max(0.0, span - 0.7) + 0.6 * self._collisions.hidden_share(q, self._shape.solid[::20])
        return _Option(grasp.quality + 0.3 * gaze.quality + min(room, 0.3) - unseen, grasp, q)

    def _standoff(self, grasp: Grasp) -> float:
        return self._distance + max(grasp.depth, 0.0)

    def _pregrasp(self, option: _Option, drive: bool) -> Array | None:
        """The configuration before the grasp, if the way in from there and the lift are both clear."""
        kinematics, grasp = self._kinematics, option.grasp
        before = grasp.backed_off(self._standoff(grasp))
        before = shifted(before, UP * np.clip(self._shape.base[2] + 0.09 - before[2, 3], 0, _PREGRASP_RISE))
        above = shifted(grasp.world_T_tool, UP * self._lift)
        lifted = nearest_posture(kinematics, above, option.q, self._limbs if drive else None)  # the hand may tilt
        if drive:
            pregrasp = solve_ik(kinematics, before, option.q, 25, self._limbs)
        else:
            pregrasp = nearest_posture(kinematics, before, option.q)
        if lifted is None or pregrasp is None or kinematics.set(lifted).strain(self._mass) > _MOST_STRAIN:
            return None
        clear = all(self._is_clear(at, self._obstacles) for at in (lifted, pregrasp, (pregrasp + option.q) / 2))
        clear = clear and not any(self._collisions.touches_itself(at, 0.0) for at in (lifted, pregrasp))
        return pregrasp if clear and self._collisions.clearance(pregrasp, 0.0, self._everything) > 0.012 else None

    def _is_clear(self, q: Array, obstacles: Obstacles) -> bool:
        gaps = (("body", _BODY_GAP), ("links", _LINK_GAP), ("arm", 0.002))
        return all(self._collisions.clearance(q, 0.0, obstacles, part) > gap for part, gap in gaps)

    def _out_of_reach(self, q: Array, drive: bool) -> str:
        table, base = self._obstacles.table, self._shape.base
        if drive and table is not None:
            where = f"{-table.beyond_edge(base):.2f} m in from the table's edge and {base[2]:.2f} m up"
        else:
            where = f"{length((base - self._kinematics.set(q).base_pose()[:3, 3])[:2]):.2f} m from the base"
        return f"The object is {where}, beyond the arm's grasp"


def _unless_tried(option: _Option, tried: Sequence[Array]) -> _Option:
    again = any(length(difference(option.grasp.world_T_tool, old)[3:]) < 0.3 for old in tried)
    return replace(option, score=option.score - 0.4 * again)
