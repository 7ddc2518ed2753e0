"""Chooses the grasp whose whole approach and lift the arm can make, clear of everything and in the camera's view."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, difference, length, shifted
from grasping.geometry.shape import Shape
from grasping.planning.candidates import Grasp, candidates
from grasping.planning.collision import Collisions, Obstacles
from grasping.planning.fitting import Fit, fit_hand, palm_is_blocked
from grasping.planning.hand import measure_hand
from grasping.planning.ik import dexterity, follow_line, solutions
from grasping.planning.path import plan_path
from grasping.planning.placing import Spot
from grasping.planning.sight import Gaze, Sightlines

_ENOUGH = 8  # feasible grasps to compare
_GOOD_SCORE = 0.35  # below this, the second set of candidates is tried as well
_WORST_QUALITY = -0.2
_PREGRASP_HEIGHT = 0.035  # of the hand above the table, before its tags have been seen there
_LINK_GAP = 0.006
_ARRIVAL_GAP = 0.01
_LINE_STEP = 0.045


@dataclass(frozen=True)
class Plan:
    """`path` ends at the pregrasp, which lies `standoff` before the grasp. `closure` is the fingers' opening there.

    `posture` is the configuration at the grasp, where the base has a part in it.
    """

    grasp: Grasp
    standoff: float
    closure: float
    path: list[Array]
    posture: Array | None = None


@dataclass(frozen=True)
class _Option:
    score: float
    grasp: Grasp
    standoff: float
    closure: float
    q: Array


class Selector:
    """`obstacles` are all but the target. `distance` is the pregrasp's from its surface, and `lift` the rise after.

    Grasps like those `tried`, given as poses, come last. With a `spot`, only grasps that can set it down there count.
    """

    def __init__(
        self,
        collisions: Collisions,
        obstacles: Obstacles,
        shape: Shape,
        distance: float,
        lift: float,
        tried: Sequence[Array] = (),
        spot: Spot | None = None,
        least_dip_deg: float = 0.0,
    ) -> None:
        self._least_dip = np.sin(np.radians(least_dip_deg)) - 1e-6
        self._collisions, self._obstacles, self._shape = collisions, obstacles, shape
        self._distance, self._lift, self._tried = distance, lift, tried
        self._spot, self._unplaceable = spot, False
        self._kinematics = collisions.kinematics
        self._target = Obstacles(None, shape.solid)
        self._everything = obstacles.with_points(shape.solid)
        self._hand = measure_hand(self._kinematics)
        self._grasps: dict[bool, list[tuple[Grasp, float]]] = {}
        self._fits: dict[int, Fit | None] = {}

    def choose(self, q: Array) -> Plan:
        """The best plan from `q`. Asked again for another place of the base, it reuses what it knows of the hand."""
        if self._spot:
            self._spot.check()
        options = self._options(q, between=False)
        if max((option.score for option in options), default=-1.0) < _GOOD_SCORE:
            options += self._options(q, between=True)
        options = options or self._options(q, between=False, restarts=3)
        for option in sorted(options, key=lambda option: -option.score)[:4]:
            path = plan_path(self._collisions, self._everything, q, option.q, option.closure)
            if path:
                return Plan(option.grasp, option.standoff, option.closure, path)
        raise self._explanation(q)

    def _spannable(self, q: Array, between: bool) -> list[tuple[Grasp, float]]:
        """Grasps, each with its standoff. The second set starts nearer, where a steep wrist is still in view."""
        if between not in self._grasps:
            base = self._kinematics.set(q).base_pose()[:3, 3]
            grasps = candidates(self._shape, self._hand, float(np.arctan2(*(self._shape.base - base)[1::-1])), between)
            self._grasps[between] = [
                (grasp, self._distance * (0.7 if between else 1.0) + max(grasp.depth, 0.0))
                for grasp in grasps
                if grasp.width <= self._hand.max_width
                and grasp.quality > _WORST_QUALITY
                and -grasp.approach[2] >= self._least_dip
            ]
        return self._grasps[between]

    def _options(self, q: Array, between: bool, restarts: int = 0) -> list[_Option]:
        sightlines, ranked = Sightlines(self._kinematics, q), []
        for grasp, standoff in self._spannable(q, between):
            if self._fits.get(id(grasp), True) is None or palm_is_blocked(self._hand, grasp, standoff, self._obstacles):
                continue
            pregrasp = self._pregrasp(grasp, standoff)
            gaze = sightlines.gaze([pregrasp, grasp.world_T_tool], self._shape.centre, self._everything)
            if gaze:
                repeat = any(length(difference(grasp.world_T_tool, old)[3:]) < 0.4 for old in self._tried)
                ranked.append(
                    (grasp.quality + 0.3 * gaze.quality - 0.5 * repeat - 0.05 * between, grasp, standoff, gaze)
                )
        options: list[_Option] = []
        for merit, grasp, standoff, gaze in sorted(ranked, key=lambda row: -row[0])[: 25 if restarts else None]:
            if len(options) >= _ENOUGH and merit < max(option.score for option in options) + 0.3:
                break
            options += filter(None, [self._option(merit, grasp, standoff, q, gaze, restarts)])
        return options

    def _pregrasp(self, grasp: Grasp, standoff: float) -> Array:
        world_T_tool = grasp.backed_off(standoff)
        lowest = world_T_tool[2, 3] + (self._hand.centres[6] @ world_T_tool[2, :3] - self._hand.radii).min()
        return shifted(world_T_tool, UP * max(0.0, self._shape.base[2] + _PREGRASP_HEIGHT - lowest))

    def _route(self, grasp: Grasp, standoff: float, at_grasp: Array) -> list[Array] | None:
        """Configurations along the lift and the approach, ending at the pregrasp."""
        up = follow_line(self._kinematics, at_grasp, shifted(grasp.world_T_tool, UP * self._lift), _LINE_STEP)
        back = up and follow_line(self._kinematics, at_grasp, self._pregrasp(grasp, standoff), _LINE_STEP)
        return [at_grasp, *up, *back] if up and back else None

    def _option(
        self, merit: float, grasp: Grasp, standoff: float, now: Array, gaze: Gaze, restarts: int
    ) -> _Option | None:
        kinematics, collisions = self._kinematics, self._collisions
        start = np.append(now[: kinematics.head.start], gaze.head)
        for at_grasp in solutions(kinematics, grasp.world_T_tool, start, restarts):
            if collisions.clearance(at_grasp, 0.0, self._everything, "links") < _LINK_GAP:
                continue
            route = self._route(grasp, standoff, at_grasp)
            if route is None or any(map(collisions.hides, (route[-1], at_grasp), gaze.lines)):
                continue
            if id(grasp) not in self._fits:
                self._fits[id(grasp)] = fit_hand(self._hand, grasp, standoff, self._target, self._obstacles)
            fit = self._fits[id(grasp)]
            if fit is None:
                return None
            link_gap = min(collisions.clearance(q, fit.closure, self._everything, "links") for q in route)
            arrival_gap = collisions.clearance(route[-1], fit.closure, self._everything)
            if (
                link_gap < _LINK_GAP
                or arrival_gap < _ARRIVAL_GAP
                or any(collisions.touches_itself(q, fit.closure) for q in route)
            ):
                continue
            if self._spot and not any(self._spot.postures(collisions, at_grasp, grasp.world_T_tool, fit.closure)):
                self._unplaceable = True
                continue
            arrival = kinematics.with_arm(start, route[-1][kinematics.arm])
            seconds = (np.abs([arrival - start, route[-1] - at_grasp]) / kinematics.speed).max(axis=1).sum()
            awkward = 8 * max(0.0, 0.05 - min(dexterity(kinematics, q) for q in route))
            cramped = 12 * max(0.0, 0.03 - min(link_gap, arrival_gap)) + 15 * max(0.0, 0.022 - fit.gap)
            score = merit - 0.06 * seconds - awkward - cramped - 0.4 * fit.idle_fingers
            return _Option(score, grasp, standoff, fit.closure, arrival)
        return None

    def _explanation(self, q: Array) -> TaskFailed:
        """Why nothing worked, from the most basic cause up."""
        width, span = self._shape.waist, self._hand.max_width
        grasps = self._spannable(q, between=False)
        too_wide = TaskFailed(
            Reason.TOO_WIDE, f"The object is {1e3 * width:.0f} mm across, and the hand spans {1e3 * span:.0f} mm"
        )
        if width > span:
            return too_wide
        if self._unplaceable:
            return TaskFailed(Reason.UNREACHABLE, "The arm can take the object, but not stand it at the place")
        if not grasps:
            return TaskFailed(Reason.NO_PATH, "The fingers cannot get around the object without touching the table")
        reachable = any(
            self._route(grasp, standoff, at_grasp)
            for grasp, standoff in grasps[:: len(grasps) // 80 + 1]
            for at_grasp in solutions(self._kinematics, grasp.world_T_tool, q, 0)
            if self._collisions.clearance(at_grasp, 0.0, Obstacles(self._obstacles.table, np.zeros((0, 3))), "links")
            > 0
        )
        if reachable:
            return TaskFailed(Reason.NO_PATH, "Every approach within reach is blocked, or hides the wrist's tags")
        distance = length((self._shape.base - self._kinematics.set(q).base_pose()[:3, 3])[:2])
        return TaskFailed(Reason.UNREACHABLE, f"The object is {distance:.2f} m from the base, beyond the arm's grasp")
