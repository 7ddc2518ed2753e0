"""What a scene asks of a drawn task, other than a lift, and its judge. The first object is the one that is moved."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from grasping.drivers.sim.physics import Physics
from grasping.drivers.sim.quantities import Far, Near
from grasping.files import Section, one_of
from grasping.geometry.poses import Array, inverse, length, pose, rotation_vector, transform
from grasping.robot.protocols import MAIN_CAMERA

_MOST_TURN_DEG = 3.0  # of something that is put down


class Goal(Section):
    """`at` is in the second object's frame. For `reach` it is in the `link`'s, and goes to `pixel` and `depth_m`."""

    kind: Annotated[str, one_of("place", "insert", "follow", "cut", "reach")]
    at: tuple[Near, Near, Near] = (0.0, 0.0, 0.0)
    tolerance_m: Annotated[Near, Field(gt=0)] = 0.003
    depth_m: Annotated[Far, Field(gt=0)] | None = None
    length_m: Annotated[Far, Field(gt=0)] | None = None
    blade_m: Annotated[Far, Field(gt=0)] | None = None
    overlap_m: Annotated[Near, Field(ge=0)] | None = None
    link: str | None = None
    camera: str = MAIN_CAMERA
    pixel: tuple[float, float] | None = None
    tolerance_px: float = Field(2.0, gt=0)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needs = {
            "insert": ["depth_m"],
            "follow": ["length_m"],
            "cut": ["depth_m", "length_m", "blade_m"],
            "reach": ["link", "pixel"],
        }
        for field in needs.get(self.kind, ()):
            if getattr(self, field) is None:
                raise ValueError(f"{self.kind} needs {field}")
        return self


@dataclass(frozen=True)
class Finding:
    done: bool
    error_m: float | None = None
    error_px: float | None = None


class GoalJudge:
    """`sight` gives the true pixel and depth of a point of the world, in a camera."""

    def __init__(self, goal: Goal, physics: Physics, sight: Callable[[str, Array], Array]) -> None:
        self._goal, self._physics, self._sight = goal, physics, sight
        self._worst: float | None = None
        self._span = [math.inf, -math.inf]  # along y: how much of the line has been followed, or cut

    def distance(self) -> float:
        """How far there is to go, in pixels for a reach and else in metres."""
        return length(self._miss()[:2]) if self._goal.kind == "reach" else length(self._placed()[:3, 3])

    def watch(self) -> None:
        goal = self._goal
        if goal.kind not in ("insert", "follow", "cut"):
            return
        goal_T_item = self._placed()
        x, y, z = goal_T_item[:3, 3]
        if goal.kind == "insert" and z < 0 and self._worst is None:
            self._worst = math.hypot(x, y)  # at the rim, before the opening has guided it
        elif goal.kind == "follow":
            half = (goal.length_m or 0) / 2
            at_an_end = math.hypot(x, z, max(0.0, half - abs(y))) < goal.tolerance_m
            if self._worst is not None or at_an_end:
                self._note(math.hypot(x, z) * (abs(y) <= half), min(max(y, -half), half))
        elif goal.kind == "cut" and (edge := self._edge(goal_T_item))[:, 2].min() < 0:
            self._note(float(np.abs(edge[:, 0]).max()), y if -edge[:, 2].max() >= (goal.depth_m or 0) else None)

    def finding(self, in_hand: bool) -> Finding:
        goal = self._goal
        if goal.kind == "reach":
            miss = self._miss()
            across, away = length(miss[:2]), None if goal.depth_m is None else abs(float(miss[2]))
            return Finding(across <= goal.tolerance_px and (away or 0) <= goal.tolerance_m, away, across)
        goal_T_item = self._placed()
        x, y, z = goal_T_item[:3, 3]
        if not np.isfinite(z):
            return Finding(False)
        error, covered = self._worst, self._span[1] - self._span[0]
        if goal.kind == "place":
            error, turn = length(goal_T_item[:3, 3]), np.degrees(length(rotation_vector(goal_T_item[:3, :3])))
            done = turn <= _MOST_TURN_DEG and not in_hand
        elif goal.kind == "insert":
            done = -z >= (goal.depth_m or 0) and math.hypot(x, y) <= goal.tolerance_m
            done &= goal.overlap_m is None or self._physics.overlap("item0", "item1") <= goal.overlap_m
        else:
            done = covered >= (goal.length_m or 0) - goal.tolerance_m
        return Finding(bool(done and error is not None and error <= goal.tolerance_m), error)

    def _note(self, error: float, along: float | None) -> None:
        self._worst = max(self._worst or 0.0, error)
        if along is not None:
            self._span = [min(self._span[0], along), max(self._span[1], along)]

    def _edge(self, goal_T_item: Array) -> Array:
        return transform(goal_T_item, np.outer((-0.5, 0.5), (0, self._goal.blade_m or 0, 0)))

    def _placed(self) -> Array:
        moved, other = self._physics.item_pose("item0"), self._physics.item_pose("item1")
        gone = moved is None or other is None
        return np.full((4, 4), np.nan) if gone else inverse(other @ pose(self._goal.at)) @ moved

    def _miss(self) -> Array:
        goal = self._goal
        point = transform(self._physics.link_pose(goal.link or ""), np.array(goal.at))
        return np.asarray(self._sight(goal.camera.casefold(), point) - (*(goal.pixel or ()), goal.depth_m or 0))
