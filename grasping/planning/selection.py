"""Chooses the grasp whose whole approach and lift the arm can make, clear of everything and in the camera's view."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, difference, length, shifted, transform
from grasping.geometry.shape import Shape
from grasping.planning.candidates import Grasp, candidates
from grasping.planning.collision import Collisions, Obstacles
from grasping.planning.hand import CLOSURES, measure_hand
from grasping.planning.ik import dexterity, follow_line, solutions
from grasping.planning.path import plan_path
from grasping.planning.sight import Gaze, Sightlines

_ENOUGH = 10  # feasible grasps to compare
_FINGER_ROOM = (0.024, 0.016, 0.009)  # on each side of the object: the widest that fits is taken
_PREGRASP_HEIGHT = 0.035  # of the hand above the table, before its tags have been seen there
_LINK_GAP = 0.012
_WORST_QUALITY = -0.2


@dataclass(frozen=True)
class Plan:
    """`path` ends at the pregrasp, which lies `standoff` before the grasp. `closure` is the fingers' opening there."""

    grasp: Grasp
    standoff: float
    closure: float
    path: list[Array]


@dataclass(frozen=True)
class _Option:
    score: float
    grasp: Grasp
    standoff: float
    closure: float
    q: Array


class Selector:
    """`obstacles` are all but the target. `distance` is the pregrasp's from its surface, and `lift` the rise after."""

    def __init__(
        self, collisions: Collisions, obstacles: Obstacles, shape: Shape, q: Array, distance: float, lift: float
    ) -> None:
        self._collisions, self._obstacles, self._shape, self._q = collisions, obstacles, shape, q
        self._distance, self._lift = distance, lift
        self._kinematics = collisions.kinematics
        self._target = Obstacles(None, shape.solid)
        self._everything = obstacles.with_points(shape.solid)
        self._hand = measure_hand(self._kinematics)
        self._sightlines = Sightlines(self._kinematics, q)
        self._refusals: Counter[Reason] = Counter()

    def choose(self, tried: Sequence[Array] = ()) -> Plan:
        """The best plan. Grasps like those `tried`, given as poses, come last."""
        base = self._kinematics.set(self._q).base_pose()[:3, 3]
        grasps = candidates(self._shape, self._hand, float(np.arctan2(*(self._shape.base - base)[1::-1])))
        fitting = [grasp for grasp in grasps if grasp.width <= self._hand.max_width and grasp.quality > _WORST_QUALITY]
        if not fitting and self._shape.width > self._hand.max_width:
            sizes = f"{1e3 * self._shape.width:.0f} mm across, and the hand spans {1e3 * self._hand.max_width:.0f} mm"
            raise TaskFailed(Reason.TOO_WIDE, f"The object is {sizes}")
        if not fitting:
            raise TaskFailed(Reason.NO_PATH, "The fingers cannot get around the object without touching the table")
        for restarts in (0, 3):
            options = self._options(fitting, tried, restarts)
            for option in sorted(options, key=lambda option: -option.score)[:4]:
                path = plan_path(self._collisions, self._everything, self._q, option.q, option.closure)
                if path:
                    return Plan(option.grasp, option.standoff, option.closure, path)
                self._refusals[Reason.NO_PATH] += 1
        raise self._explanation(length((self._shape.base - base)[:2]))

    def _options(self, grasps: list[Grasp], tried: Sequence[Array], restarts: int) -> list[_Option]:
        ranked = []
        for grasp in grasps:
            standoff = self._distance + max(grasp.depth, 0.0)
            gaze = self._sightlines.gaze(
                [self._pregrasp(grasp, standoff), grasp.world_T_tool], self._shape.centre, self._everything
            )
            if gaze:
                repeat = any(length(difference(grasp.world_T_tool, old)[3:]) < 0.4 for old in tried)
                ranked.append((grasp.quality + 0.3 * gaze.quality - 0.5 * repeat, grasp, standoff, gaze))
        ranked.sort(key=lambda row: -row[0])
        options: list[_Option] = []
        for merit, grasp, standoff, gaze in ranked[: 60 if restarts else None]:
            if len(options) >= _ENOUGH and merit < max(option.score for option in options) + 0.25:
                break
            option = self._option(merit, grasp, standoff, gaze, restarts)
            if option:
                options.append(option)
        if not ranked and not restarts:
            reachable = any(
                next(solutions(self._kinematics, g.world_T_tool, self._q, 0), None) is not None for g in grasps[:80]
            )
            self._refusals[Reason.HAND_NOT_SEEN] += reachable
        return options

    def _pregrasp(self, grasp: Grasp, standoff: float) -> Array:
        world_T_tool = grasp.backed_off(standoff)
        lowest = world_T_tool[2, 3] + (self._hand.centres[6] @ world_T_tool[2, :3] - self._hand.radii).min()
        return shifted(world_T_tool, UP * max(0.0, self._shape.base[2] + _PREGRASP_HEIGHT - lowest))

    def _option(self, merit: float, grasp: Grasp, standoff: float, gaze: Gaze, restarts: int) -> _Option | None:
        kinematics, start = self._kinematics, self._q.copy()
        start[kinematics.head] = gaze.head
        for at_grasp in solutions(kinematics, grasp.world_T_tool, start, restarts):
            back = follow_line(kinematics, at_grasp, self._pregrasp(grasp, standoff), 0.045)
            up = back and follow_line(kinematics, at_grasp, shifted(grasp.world_T_tool, UP * self._lift), 0.045)
            if not back or not up:
                continue
            self._refusals[Reason.NO_PATH] += 1  # it is within reach, so only an obstacle can refuse it now
            opening = self._opening(grasp, standoff)
            if opening is None:
                return None
            closure, finger_gap = opening
            route = [at_grasp, *back, *up]
            link_gap = min(self._collisions.clearance(q, closure, self._everything, "links") for q in route)
            arrival_gap = self._collisions.clearance(back[-1], closure, self._everything)
            if min(link_gap, arrival_gap) < _LINK_GAP or any(
                self._collisions.touches_itself(q, closure) for q in route
            ):
                continue
            arrival = kinematics.with_arm(start, back[-1][kinematics.arm])
            seconds = (np.abs(arrival - self._q) / kinematics.speed).max() + (
                np.abs(back[-1] - at_grasp) / kinematics.speed
            ).max()
            agility = min(dexterity(kinematics, q) for q in route)
            cramp = 12 * max(0.0, 0.035 - min(link_gap, arrival_gap)) + 15 * max(0.0, 0.02 - finger_gap)
            return _Option(
                merit - 0.06 * seconds - 8 * max(0.0, 0.05 - agility) - cramp, grasp, standoff, closure, arrival
            )
        return None

    def _opening(self, grasp: Grasp, standoff: float) -> tuple[float, float] | None:
        """The closure to go in with, and the gap that it leaves to the neighbours. None if the hand does not fit."""
        hand = self._hand
        stations = [grasp.backed_off(share * standoff) for share in np.linspace(0, 1, 7)]
        bound = 0.03 + hand.radii.max()
        for room in _FINGER_ROOM:
            level = hand.level(grasp.width + 2 * room)
            while True:  # splayed fingers are closer together at the knuckles than at the tips
                swept = np.array([transform(station, hand.centres[level]) for station in stations])
                gaps = self._target.to_points(swept[:4], bound) - hand.radii + hand.bulges
                if level == 0 or gaps[:, hand.side != 0].min() > min(0.5 * room, 0.008):
                    break
                level -= 1
            closing = transform(grasp.world_T_tool, hand.centres[level : hand.level(grasp.width) + 1 : 2])
            gap = float((self._obstacles.to_points(np.concatenate([swept, closing]), bound) - hand.radii).min())
            if gaps.min() > 0.002 and gap > 0.5 * room:
                return float(CLOSURES[level]), gap
        return None

    def _explanation(self, distance: float) -> TaskFailed:
        if self._refusals[Reason.NO_PATH]:
            return TaskFailed(Reason.NO_PATH, "Every approach within the arm's reach is blocked")
        if self._refusals[Reason.HAND_NOT_SEEN]:
            return TaskFailed(
                Reason.UNREACHABLE, "The arm reaches the object only with its tags out of the camera's view"
            )
        if self._shape.width > self._hand.max_width:
            return TaskFailed(
                Reason.TOO_WIDE, f"The object is {1e3 * self._shape.width:.0f} mm across wherever the arm reaches it"
            )
        return TaskFailed(
            Reason.UNREACHABLE, f"The object is {distance:.2f} m from the base, where the arm cannot grasp and lift it"
        )
