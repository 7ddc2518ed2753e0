"""Chooses the grasp whose whole approach and lift the robot can make, clear of everything and in the camera's view."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, difference, in_metres, inverse, length, shifted, transform
from grasping.perception.scene.base import Thing
from grasping.planning.grasps.base import FLAT_M, SINK_M, Grasp, GraspProposer, seated, straddles
from grasping.planning.grasps.fit import Fit, fit_hand, palm_is_blocked
from grasping.planning.grasps.placing import Spot
from grasping.planning.motion.collision import FAR, NOTHING, Collisions, Obstacles
from grasping.planning.motion.ik import (
    MOST_ASKEW,
    can_turn,
    dexterity,
    driven_to,
    driving_solutions,
    follow_line,
    nearest_posture,
    postures_around,
    rough_solutions,
    solutions,
)
from grasping.planning.motion.path import plan_path
from grasping.planning.motion.sight import Gaze, Sightlines
from grasping.planning.motion.stance import torso_stances
from grasping.robot.grippers.base import CLOSURES, Hand

_ENOUGH, _MOST_PATHS = 8, 6  # feasible grasps to compare, and to seek a path to
_RUNNERS_UP = 4  # a grasp that cannot be among so many best is not checked
_COST_A_SECOND = 0.06  # of the arm's travel. At 0.1 and more it buys 0.1 s with grasps that slip
_GOOD_SCORE = 0.35  # below this, more grasps and other places of the torso are tried as well
_PREGRASP_HEIGHT = 0.035  # of the hand above the support, before it has been seen there
_HAND_GAP, _LINK_GAP, _ARRIVAL_GAP, _DRIVING_GAP = 0.002, 0.006, 0.01, 0.012
_LINE_STEP = 0.045
_POSTURES = (14, 60)  # of a robot that drives, for each grasp: at first, and at the edge of its reach
_MOST_STRAIN = 0.88


@dataclass(frozen=True)
class Plan:
    """`path` ends at the pregrasp, which lies `standoff` before the grasp. `closure` is the fingers' opening there.

    `posture` is the configuration at the grasp.
    """

    grasp: Grasp
    standoff: float
    closure: float
    path: list[Array]
    posture: Array | None = None

    def __str__(self) -> str:
        where = f"at {in_metres(self.grasp.world_T_tool[:3, 3])}, along {in_metres(self.grasp.approach)}"
        return f"grasp {where}, {1e3 * self.grasp.width:.0f} mm across; {len(self.path)} waypoints"


@dataclass(frozen=True)
class Demands:
    """What a tree asks of a grasp. `distance` is the pregrasp's from the thing's surface, and `lift` the rise after."""

    distance: float = 0.08
    lift: float = 0.06
    tried: Sequence[Array] = ()  # grasps like these poses come last
    spot: Spot | None = None  # where it must be able to set the thing down
    least_dip_deg: float = 0.0
    mass: float | None = None  # that the joints must bear
    drive: bool = False  # the base takes part
    together: bool = True  # if not, the base is at its place before the arm goes in, and the path is the arm's alone
    checked: bool = True  # if not, only the way to the pregrasp is checked, as a baseline may ask
    high_lift: float = 0.0  # grasps from which the hand cannot rise this far come last
    worst_quality: float = -0.2
    stances: Sequence[Array] = ()  # other places of the base, to try if no grasp is good from here
    rolls: bool = False  # the base makes up for joints that the arm lacks, close to where it stands


@dataclass(frozen=True)
class _Option:
    """`q` is at the grasp, or for a full arm at first only where base, torso and head are."""

    score: float
    grasp: Grasp
    standoff: float
    q: Array
    pregrasp: Array | None = None


class Selector:
    """One selector for any robot. Grasps are ranked by what is cheap to know, and the best are checked in full.

    `obstacles` are all but the thing. Asked again for another place of the base, it reuses what it knows of the hand.
    """

    def __init__(
        self,
        collisions: Collisions,
        obstacles: Obstacles,
        thing: Thing,
        hand: Hand,
        proposer: GraspProposer,
        demands: Demands,
    ) -> None:
        self._collisions, self._obstacles, self._thing, self._hand = collisions, obstacles, thing, hand
        self._proposer, self._demands, self._shape = proposer, demands, thing.shape
        self._kinematics = kinematics = collisions.kinematics
        self._target, self._everything = Obstacles(None, thing.shape.solid), obstacles.with_points(thing.shape.solid)
        self._outline = thing.shape.solid[::20]
        self._sightlines = Sightlines(kinematics, np.zeros(len(kinematics.q)))
        # It needs little help or none, so its camera is known at once.
        self._full_arm = (can_turn(kinematics) or demands.rolls) and not demands.drive
        helped = demands.rolls or (demands.drive and demands.together)
        self._limbs = kinematics.mask(kinematics.base, kinematics.arm) if helped else None
        self._grasps: dict[bool, list[tuple[Grasp, float]]] = {}
        self._around: dict[bool, list[tuple[Array, Array]]] = {}  # postures of a short arm, each with its orientation
        self._fits: dict[int, Fit | None] = {}
        self._unplaceable, self._now = False, kinematics.q

    def choose(self, q: Array) -> Plan:
        if self._demands.spot:
            self._demands.spot.check()
        options: list[_Option] = []
        self._now = q
        stances = [] if self._demands.drive else torso_stances(self._kinematics, q)
        passes = [(q, False, 0), (q, True, 0), *((stance, False, 0) for stance in stances)]
        passes += [(stance, False, 2) for stance in ([q, *self._demands.stances] if self._demands.stances else ())]
        for stance, more, restarts in passes:
            if max((option.score for option in options), default=-1.0) < _GOOD_SCORE:
                options += self._feasible(q, self._ranked(stance, more, thorough=restarts > 0), restarts)
        plan = self._routed(q, options) or self._routed(q, self._feasible(q, self._ranked(q, False, True), restarts=3))
        if plan is None:
            raise self._explanation(q)
        return plan

    def _spannable(self, q: Array, more: bool) -> list[tuple[Grasp, float]]:
        """Grasps, each with its standoff. The second set starts nearer, where a steep wrist is still in view."""
        if more not in self._grasps:
            if not (self._full_arm or self._demands.drive or self._offer_orientations(q, more)):
                return self._grasps.setdefault(more, [])
            self._proposer.note_obstacles(self._obstacles)
            propose = self._proposer.propose_more if more else self._proposer.propose
            least_dip = np.sin(np.radians(self._demands.least_dip_deg)) - 1e-6
            self._grasps[more] = [
                (seated(grasp, self._hand), self._demands.distance * (0.7 if more else 1.0) + max(grasp.depth, 0.0))
                for grasp in propose(self._thing, self._hand.centred, self._kinematics.set(q).base_pose())
                if grasp.width <= self._hand.max_width and grasp.quality > self._demands.worst_quality
                if np.isfinite(grasp.world_T_tool).all() and np.isfinite(grasp.depth)
                if not self._demands.least_dip_deg or -grasp.approach[2] >= least_dip
                if not self._straddles(grasp)
            ]
        return self._grasps[more]

    def _offer_orientations(self, q: Array, more: bool) -> bool:
        """Tells the proposer how an arm of too few joints can face the thing. False if that leaves it nothing."""
        postures = postures_around(self._kinematics, self._shape.centre, q, more)
        turns = np.reshape([self._kinematics.set(each).pose()[:3, :3] for each in postures], (-1, 3, 3))
        if not self._proposer.note_orientations(turns):
            return True
        self._around[more] = list(zip(postures, turns, strict=True))
        return bool(postures)

    def _rough(self, grasp: Grasp, q: Array) -> Iterable[Array]:
        """Postures of an arm of too few joints, at the grasp's position."""
        kinematics, goal = self._kinematics, grasp.world_T_tool
        if not (around := [each for postures in self._around.values() for each in postures]):
            return rough_solutions(kinematics, goal, q)
        start, turn = max(around, key=lambda each: np.sum(each[1] * goal[:3, :3]))
        is_near = np.sum(turn * goal[:3, :3]) > 1 + 2 * np.cos(MOST_ASKEW)
        at = nearest_posture(kinematics, goal, kinematics.with_arm(q, start[kinematics.arm])) if is_near else None
        return [] if at is None else [at]

    def _straddles(self, grasp: Grasp) -> bool:
        level = self._hand.level(grasp.width) if grasp.closure is None else np.abs(CLOSURES - grasp.closure).argmin()
        at = grasp.world_T_tool[None]
        return bool(straddles(self._thing.support, self._hand, at[:, :3, :3], at[:, :3, 3], np.array([level]))[0])

    def _ranked(self, q: Array, more: bool, thorough: bool) -> list[_Option]:
        """Those in view, best first."""
        grasps = self._spannable(q, more)
        found = self._driving(q, grasps, _POSTURES[thorough]) if self._demands.drive else self._standing(q, grasps)
        ranked = []
        for option in found:
            again = any(length(difference(option.grasp.world_T_tool, old)[3:]) < 0.4 for old in self._demands.tried)
            ranked.append(replace(option, score=option.score + option.grasp.quality - 0.5 * again - 0.05 * more))
        return sorted(ranked, key=lambda option: -option.score)[: 25 if thorough and self._full_arm else None]

    def _standing(self, q: Array, grasps: Sequence[tuple[Grasp, float]]) -> Iterator[_Option]:
        kinematics, sightlines = self._kinematics, self._sightlines.seen_from(q)
        for grasp, standoff in grasps:
            if not self._full_arm:
                for at in self._rough(grasp, q):
                    reached = replace(grasp, world_T_tool=kinematics.set(at).pose())
                    askew = length(difference(reached.world_T_tool, grasp.world_T_tool)[3:])
                    if askew < MOST_ASKEW and (option := self._posed(at, reached, standoff)):
                        yield replace(option, score=option.score - 3 * askew)
            elif self._may_fit(grasp, standoff):
                if gaze := self._gaze(sightlines, grasp, standoff, self._everything):
                    yield _Option(0.3 * gaze.quality, grasp, standoff, np.append(q[: kinematics.head.start], gaze.head))
                elif not self._demands.checked:
                    yield _Option(0.0, grasp, standoff, q * ~kinematics.mask(kinematics.head))

    def _driving(self, q: Array, grasps: Sequence[tuple[Grasp, float]], count: int) -> Iterator[_Option]:
        """A posture serves all the grasps of one height and tilt: only the base's place differs."""
        kinematics, families = self._kinematics, defaultdict(list)
        for grasp, standoff in grasps:
            families[tuple(grasp.world_T_tool[2].round(4)), round(grasp.width, 4)].append((grasp, standoff))
        for family in families.values():
            postures: list[_Option] = []
            for attempt, at in enumerate(driving_solutions(kinematics, family[0][0].world_T_tool, q, 3 * count)):
                postures += filter(None, [None if at is None else self._posed(at, *family[0])])
                if len(postures) == count or (attempt > count and not postures):
                    break
            for posture, (grasp, standoff) in product(postures, family):
                at = driven_to(kinematics, posture.q, grasp.world_T_tool)
                at[2] = q[2] + (at[2] - q[2] + np.pi) % (2 * np.pi) - np.pi
                seconds = length(at[:2] - q[:2]) / kinematics.speed[0] + abs(at[2] - q[2]) / kinematics.speed[2]
                if abs(at[2] - q[2]) < 2.2:
                    yield _Option(posture.score - 0.1 * seconds, grasp, standoff, at)

    def _posed(self, q: Array, grasp: Grasp, standoff: float) -> _Option | None:
        """A posture with the head turned to hand and thing, rated for joint room and for how much of that shows."""
        kinematics = self._kinematics
        if not (gaze := self._gaze(self._sightlines.seen_from(q), grasp, standoff, Obstacles(None, self._outline))):
            return None
        q = np.append(q[: kinematics.head.start], gaze.head)
        if not self._is_sound(q, 0.0):
            return None
        room = np.minimum(q - kinematics.lower, kinematics.upper - q)[kinematics.arm].min()
        if kinematics.camera_on_arm:
            return _Option(0.3 + min(room, 0.3), grasp, standoff, q)
        pixels = kinematics.camera.project(transform(inverse(kinematics.camera_pose()), self._outline))
        span = (np.ptp(pixels, axis=0) / (kinematics.camera.width, kinematics.camera.height)).max()
        unseen = max(0.0, span - 0.7) + 0.6 * self._collisions.hidden_share(q, self._outline)
        return _Option(0.3 * gaze.quality + min(room, 0.3) - unseen, grasp, standoff, q)

    def _feasible(self, now: Array, ranked: Sequence[_Option], restarts: int) -> list[_Option]:
        options: list[_Option] = []
        passed_over = 0
        for option in ranked:
            scores = sorted((each.score for each in options), reverse=True)
            if len(options) + passed_over >= _ENOUGH and option.score < scores[0] + 0.3:
                break
            for q in self._postures(option, restarts):
                at_best = option.score - _COST_A_SECOND * self._seconds(now, q)
                if len(scores) >= _RUNNERS_UP and at_best < scores[_RUNNERS_UP - 1]:
                    passed_over += 1
                    break
                if checked := self._checked(now, replace(option, q=q)):
                    options.append(checked)
                    break
        return options

    def _seconds(self, *way: Array) -> float:
        """The least time that torso and arm need through these configurations."""
        turning = np.abs(np.diff(way, axis=0)) / self._kinematics.speed
        return float(turning[:, self._kinematics.base.stop : self._kinematics.arm.stop].max(axis=1).sum())

    def _postures(self, option: _Option, restarts: int) -> Iterable[Array]:
        goal = option.grasp.world_T_tool if self._demands.checked else self._pregrasp(option.grasp, option.standoff)
        return solutions(self._kinematics, goal, option.q, restarts, self._limbs) if self._full_arm else [option.q]

    def _checked(self, now: Array, option: _Option) -> _Option | None:
        """With its pregrasp, its opening and its whole score, if approach and lift are clear and in view."""
        kinematics, collisions, demands = self._kinematics, self._collisions, self._demands
        grasp, standoff, at_grasp = option.grasp, option.standoff, option.q
        if not demands.checked:
            return replace(option, pregrasp=at_grasp)
        if self._gap(at_grasp, grasp, self._opening(grasp), self._everything) < _LINK_GAP:
            return None
        if not (route := self._route(option)):
            return None
        gaze = self._gaze(self._sightlines.seen_from(at_grasp), grasp, standoff, self._obstacles)
        if not gaze or any(map(collisions.hides, (at_grasp, route[-1]), gaze.lines[::-1])):
            return None
        if not (fit := self._fit(grasp, standoff)) or not all(self._is_sound(q, fit.closure) for q in route):
            return None
        link_gap = min(self._gap(q, grasp, fit.closure, self._everything) for q in route)
        arrival_gap = collisions.clearance(route[-1], fit.closure, self._everything)
        if link_gap < _LINK_GAP or arrival_gap < _ARRIVAL_GAP:
            return None
        if demands.spot and not any(demands.spot.postures(collisions, at_grasp, grasp.world_T_tool, fit.closure)):
            self._unplaceable = True
            return None
        arrival = kinematics.with_arm(
            np.where(kinematics.mask(kinematics.arm), now, route[-1]), route[-1][kinematics.arm]
        )
        seconds = self._seconds(now, arrival) + self._seconds(route[-1], at_grasp)
        awkward = 8 * max(0.0, 0.05 - min(dexterity(kinematics, q) for q in route)) if self._full_arm else 0.0
        cramped = 12 * max(0.0, 0.03 - min(link_gap, arrival_gap)) + 15 * max(0.0, 0.022 - fit.gap)
        score = option.score - _COST_A_SECOND * seconds - awkward - cramped - 0.4 * fit.idle_fingers
        score -= self._lacks_headroom(option, fit.closure)
        return _Option(score, replace(grasp, closure=fit.closure), standoff, at_grasp, arrival)

    def _opening(self, grasp: Grasp) -> float:
        return 0.0 if self._kinematics.profile.gripper.open_close_only else grasp.closure or 0.0

    def _lacks_headroom(self, option: _Option, closure: float) -> bool:
        if self._demands.high_lift <= self._demands.lift:
            return False
        goal = shifted(option.grasp.world_T_tool, UP * self._demands.high_lift)
        up = follow_line(self._kinematics, option.q, goal, spacing=_LINE_STEP, joints=self._limbs)
        return not (up and self._is_sound(up[-1], closure))

    def _routed(self, q: Array, options: Sequence[_Option]) -> Plan | None:
        for option in sorted(options, key=lambda option: -option.score)[:_MOST_PATHS]:
            assert option.pregrasp is not None
            start = q if self._demands.together else np.append(option.pregrasp[:3], q[3:])
            closure = option.grasp.closure or 0.0
            can_stand = start is q or self._collisions.clearance(start, closure, self._everything) > _DRIVING_GAP
            if can_stand and (path := plan_path(self._collisions, self._everything, start, option.pregrasp, closure)):
                return Plan(option.grasp, option.standoff, closure, path, option.q)
        return None

    def _may_fit(self, grasp: Grasp, standoff: float) -> bool:
        if grasp.closure is not None:
            return True
        return bool(self._fits.get(id(grasp), True)) and not palm_is_blocked(
            self._hand, grasp, standoff, self._obstacles
        )

    def _fit(self, grasp: Grasp, standoff: float) -> Fit | None:
        if grasp.closure is not None:
            return Fit(grasp.closure, FAR, 0)
        if id(grasp) not in self._fits or not self._full_arm:
            self._fits[id(grasp)] = fit_hand(self._hand, grasp, standoff, self._target, self._obstacles)
        return self._fits[id(grasp)]

    def _gaze(self, sightlines: Sightlines, grasp: Grasp, standoff: float, obstacles: Obstacles) -> Gaze | None:
        """A full arm must show its hand at the pregrasp too. Any other robot's hand comes into view on the way."""
        poses = [self._pregrasp(grasp, standoff)] if self._full_arm else []
        return sightlines.gaze([*poses, grasp.world_T_tool], self._shape.centre, obstacles)

    def _pregrasp(self, grasp: Grasp, standoff: float) -> Array:
        world_T_tool = grasp.backed_off(standoff)
        lowest = world_T_tool[2, 3] + (self._hand.centres[6] @ world_T_tool[2, :3] - self._hand.radii).min()
        return shifted(world_T_tool, UP * max(0.0, self._shape.base[2] + _PREGRASP_HEIGHT - lowest))

    def _route(self, option: _Option) -> list[Array] | None:
        """Configurations along the lift and the approach, ending at the pregrasp."""
        line = partial(follow_line, self._kinematics, option.q, spacing=_LINE_STEP, joints=self._limbs)
        up = line(shifted(option.grasp.world_T_tool, UP * self._demands.lift))
        back = up and line(self._pregrasp(option.grasp, option.standoff))
        return [option.q, *up, *back] if up and back else None

    def _is_sound(self, q: Array, closure: float) -> bool:
        """Whether the robot is clear of itself, and no joint is overloaded."""
        mass, clear = self._demands.mass, not self._collisions.touches_itself(q, closure)
        return clear and (mass is None or self._kinematics.strain(mass) <= _MOST_STRAIN)

    def _gap(self, q: Array, grasp: Grasp, closure: float, obstacles: Obstacles) -> float:
        """The least room around the links and a body that moves. A hand that its proposer fitted must just be free."""
        clearance = partial(self._collisions.clearance, q, closure)
        body = slice(self._kinematics.arm.start)
        moves = self._demands.drive or self._demands.stances or np.any(q[body] != self._now[body])
        gap = clearance(obstacles, "body") - _DRIVING_GAP + _LINK_GAP if moves else FAR
        neighbours = self._obstacles if len(obstacles.points) else obstacles
        if gap < _LINK_GAP or (grasp.closure is not None and not self._is_hand_free(q, closure, neighbours)):
            return min(gap, 0.0)
        return min(gap, clearance(obstacles, "links"))

    def _is_hand_free(self, q: Array, closure: float, obstacles: Obstacles) -> bool:
        """A support that depth has measured needs no more room than the hand's spheres leave by their bulge."""
        if self._kinematics.profile.camera.depth_range is None:
            return self._collisions.clearance(q, closure, obstacles) >= _HAND_GAP
        return self._collisions.clearance(q, closure, obstacles) > -0.001 - SINK_M * (self._shape.height < FLAT_M)

    def _explanation(self, q: Array) -> TaskFailed:
        """Why nothing worked, from the most basic cause up."""
        width, span, grasps = self._shape.waist, self._hand.max_width, self._spannable(q, False)
        if width > span:
            sizes = f"{1e3 * width:.0f} mm across, and the hand spans {1e3 * span:.0f} mm"
            return TaskFailed(Reason.TOO_WIDE, f"The object is {sizes}")
        if self._unplaceable:
            return TaskFailed(Reason.UNREACHABLE, "The arm can take the object, but not stand it at the place")
        if not grasps and all(self._around.values()):
            return TaskFailed(Reason.NO_PATH, "The fingers cannot get around the object without touching the table")
        unseen = [_Option(0.0, grasp, standoff, q) for grasp, standoff in grasps[:: len(grasps) // 80 + 1]]
        bare, table, foot = replace(self._obstacles, points=NOTHING.points), self._obstacles.table, self._shape.base
        for option in unseen if self._full_arm else self._ranked(q, False, False):
            for at in self._postures(option, 0):
                route = self._gap(at, option.grasp, 0.0, bare) > 0 and self._route(replace(option, q=at))
                if route and (self._full_arm or all(self._is_sound(each, 0.0) for each in route)):
                    return TaskFailed(
                        Reason.NO_PATH, "Every approach within reach is blocked, or hides the wrist's tags"
                    )
        where = f"{length((foot - self._kinematics.set(q).base_pose()[:3, 3])[:2]):.2f} m from the base"
        if self._demands.drive and table is not None:
            where = f"{-table.beyond_edge(foot):.2f} m in from the table's edge and {foot[2]:.2f} m up"
        return TaskFailed(Reason.UNREACHABLE, f"The object is {where}, beyond the arm's grasp")
