"""The hand as the camera alone shows it, for servoing on its tags with no calibration."""

from dataclasses import replace
from functools import partial

import numpy as np

from grasping.engine.context import Context
from grasping.errors import Reason, TaskFailed
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, inverse, transform
from grasping.geometry.support import Support
from grasping.perception.hand.self_filter import SeenHand
from grasping.perception.hand.tags import TagSensor
from grasping.perception.scene.target import Target
from grasping.perception.view import View
from grasping.routines.motions import unseen
from grasping.servo.uncalibrated.estimate import DEPTH_PX_PER_M, Features, JacobianEstimate, Sighting
from grasping.servo.uncalibrated.goal import Term

HAND = "hand"
_LEVER_M = 0.07  # a tag's turn is known less well than its place, so the features stay close to the tags
_DIRECTIONS = np.array([(0, 0, 0), (0, 0, 1), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)])
_WINDOW_M = 0.16
_BLIND_AFTER_S = 0.6
_BORDER_PX = 6.0  # a tag needs its white border


class HandFeatures:
    """Its world is the one that it measured, with z = 0 on the table. `view` is the last in which the hand showed."""

    view: View
    table: Support
    world_T_tool: Array

    def __init__(self, context: Context) -> None:
        self._context, profile = context, context.profile
        profile.require_tags("servoing with no calibration")
        self.estimate = JacobianEstimate(len(profile.joints))
        self.poser = TagSensor(profile)
        kinematics = context.senses.kinematics
        self.link_T_tool = inverse(kinematics.pose(profile.markers.link)) @ kinematics.pose()  # both are on the hand
        middle = transform(inverse(self.link_T_tool), np.mean([tag.xyz for tag in profile.markers.tags], axis=0))
        self._points = middle + _LEVER_M * _DIRECTIONS
        self._read = self._seen = -np.inf
        self.target: Target | None = None
        self.trail = [context.senses.q]  # where the joints have been at rest
        self.lifting = False  # from the last of those

    def __str__(self) -> str:
        return f"focal length {self.view.camera.fx:.0f} px, {self.view.eye[2]:.2f} m above the table"

    def look(self, since: float) -> Sighting | None:
        driver, senses = self._context.driver, self._context.senses
        stamp = driver.stamp()
        if stamp is None or stamp < since or stamp == self._read or senses.is_stale() or not (frame := driver.frame()):
            return None
        self._read, camera = frame.stamp, self.view.camera
        tags = self.poser.search(frame.rgb, self._window(camera)) or self.poser.search(frame.rgb)
        self._context.display.shown = frame, [np.vstack([tag.corners, tag.corners[:1]]) for tag in tags]
        if not tags or (camera_T_link := self.poser.solve(tags, frame, camera)) is None:
            return None
        self._seen, self.view = frame.stamp, replace(self.view, frame=frame, tags=tuple(tags), closure=senses.closure)
        self.world_T_tool = self.view.world_T_camera @ camera_T_link @ self.link_T_tool
        return Sighting(frame.stamp, senses.joints_at(frame.stamp), {HAND: self._features(self.world_T_tool)})

    def room_px(self) -> float:
        return max(float(self.view.camera.border_distance(tag.corners).min()) for tag in self.view.tags) - _BORDER_PX

    def is_blind(self) -> bool:
        return self._context.senses.is_stale() or self._read - self._seen > _BLIND_AFTER_S

    def blindness(self) -> TaskFailed:
        return unseen(self._context, Reason.HAND_NOT_SEEN, "The hand's tags have gone out of sight")

    def terms(self, world_T_goal: Array) -> list[Term]:
        """That take points on the hand to where the camera would see them at the goal."""
        goals = self._features(world_T_goal)

        def miss(row: int, features: Features) -> Array:
            return np.asarray(features[HAND][row] - goals[row])

        return [Term(partial(miss, row)) for row in range(len(goals))]

    def body(self) -> SeenHand:
        return SeenHand(self._context.senses.kinematics, self.world_T_tool, self.view)

    def _features(self, world_T_tool: Array) -> Array:
        points = transform(inverse(self.view.world_T_camera) @ world_T_tool, self._points)
        return np.column_stack([self.view.camera.project(points), DEPTH_PX_PER_M * points[:, 2]])

    def _window(self, camera: Intrinsics) -> tuple[int, int, int, int] | None:
        if self.poser.camera_T_link is None:
            return None
        at = self.poser.camera_T_link[:3, 3]
        middle, half = camera.project(at), camera.fx * _WINDOW_M / at[2]
        x0, y0, x1, y1 = np.clip([*(middle - half), *(middle + half)], 0, (camera.width, camera.height) * 2).astype(int)
        return x0, y0, x1, y1
