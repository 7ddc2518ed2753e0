"""Keeps points in the camera's view."""

from dataclasses import dataclass

import numpy as np

from grasping.geometry.poses import Array, inverse, skew, transform
from grasping.robot.kinematics import Kinematics
from grasping.servo.task import Task

_FASTEST_RAD_S = 1.0


@dataclass
class GazeTask(Task):
    """e = how far each world point's azimuth and elevation in the camera exceed `leeway`, in radians.

    `leeway` is a share of half the field of view. Within it the head stays still, and with it the errors
    of the camera's model. With `head_only`, the base is not asked to help.
    """

    points: Array
    leeway: float = 0.85
    gain: float = 3.0
    head_only: bool = False
    weight = 0.1

    def error(self, kinematics: Kinematics) -> Array:
        camera = kinematics.camera
        local = transform(inverse(kinematics.camera_pose()), self.points)
        bound = self.leeway * np.arctan([camera.width / 2 / camera.fx, camera.height / 2 / camera.fy])
        x, y, z = local.T
        angles = np.column_stack([np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))])
        return np.asarray(angles - np.clip(angles, -bound, bound)).ravel()

    def jacobian(self, kinematics: Kinematics) -> Array:
        if not (active := self.error(kinematics) != 0).any():
            return np.zeros((len(active), len(kinematics.q)))
        link = kinematics.profile.camera.link
        world_T_camera, motion = kinematics.camera_pose(), kinematics.jacobian(link)
        rows = []
        for point in self.points - world_T_camera[:3, 3]:
            x, y, z = world_T_camera[:3, :3].T @ point
            level = x * x + z * z
            slope = np.array(
                [[z / level, 0, -x / level], np.array([-x * y, level, -z * y]) / (np.sqrt(level) * (level + y * y))]
            )
            rows.append(slope @ world_T_camera[:3, :3].T @ (skew(point) @ motion[3:] - motion[:3]))
        columns = kinematics.mask(kinematics.head) | (not self.head_only)
        return np.asarray(np.vstack(rows) * active[:, None] * columns)

    def rate(self, error: Array) -> Array:
        """The head alone is asked for no more than it can give, or the solver would slow every other task too."""
        return -self.gain * error / max(1.0, self.head_only * self.gain * float(np.abs(error).max()) / _FASTEST_RAD_S)
