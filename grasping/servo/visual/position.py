"""Position-based visual servoing (PBVS) of an object before a camera."""

import numpy as np
import pinocchio as pin
from scipy.linalg import block_diag

from grasping.geometry.poses import Array, difference
from grasping.servo.pose import TURN_WEIGHT
from grasping.servo.visual.task import Aspect, VisualTask


class PositionTask(VisualTask):
    """e = (t - t*, θu(R R*ᵀ)) in the camera's frame."""

    def miss(self, wanted: Aspect) -> Array:
        return difference(self.now.camera_T_object, wanted.camera_T_object) * np.repeat([1.0, TURN_WEIGHT], 3)

    def interaction(self) -> Array:
        turn = self.now.camera_T_object[:3, :3] @ self.wanted.camera_T_object[:3, :3].T
        return np.asarray(block_diag(np.eye(3), TURN_WEIGHT * pin.Jlog3(turn).T))
