"""How an object moves before a camera as the arm moves, whichever of the two the hand carries."""

import numpy as np

from grasping.geometry.poses import Array, difference, displaced, inverse, length, pose, skew, transform
from grasping.robot.kinematics import TOOL, Kinematics

_LONGEST_LEVER_M = 0.15  # what is held is near the hand, wherever a wrong camera puts it


def is_on_arm(kinematics: Kinematics, link: str) -> bool:
    return bool(np.abs(kinematics.jacobian(link)[:, kinematics.arm]).max() > 1e-9)


class RelativeMotion:
    """A camera on the arm looks at an object that stands still. Any other looks at one that is in the hand."""

    def __init__(self, kinematics: Kinematics, camera_link: str, camera_T_object: Array) -> None:
        self._link, self._eye_in_hand = camera_link, is_on_arm(kinematics, camera_link)
        lever = transform(inverse(kinematics.pose()) @ kinematics.pose(camera_link), camera_T_object[:3, 3])
        self._lever = lever * min(1.0, _LONGEST_LEVER_M / max(length(lever), 1e-9))
        self._first, self._start = camera_T_object, kinematics.pose(camera_link if self._eye_in_hand else TOOL)

    def pose(self, kinematics: Kinematics) -> Array:
        """The `camera_T_object` that the joints have made of the first."""
        world_T_camera = kinematics.pose(self._link)
        if self._eye_in_hand:
            return np.asarray(inverse(world_T_camera) @ self._start @ self._first)
        step = difference(kinematics.pose() @ pose(self._lever), self._start @ pose(self._lever))
        return displaced(self._first, (step.reshape(2, 3) @ world_T_camera[:3, :3]).ravel())

    def jacobian(self, kinematics: Kinematics, camera_T_object: Array) -> Array:
        """6×n: the `displaced` step of the object, in the camera's frame, for a step of the joints."""
        world_R_camera = kinematics.pose(self._link)[:3, :3]
        if self._eye_in_hand:
            return carried(-kinematics.jacobian(self._link), world_R_camera @ camera_T_object[:3, 3], world_R_camera)
        return carried(kinematics.jacobian(), kinematics.pose()[:3, :3] @ self._lever, world_R_camera)


def carried(jacobian: Array, lever: Array, world_R_camera: Array) -> Array:
    """A link's Jacobian, for a point that is `lever` from it in the world, in the camera's axes."""
    return np.vstack([world_R_camera.T @ (jacobian[:3] - skew(lever) @ jacobian[3:]), world_R_camera.T @ jacobian[3:]])
