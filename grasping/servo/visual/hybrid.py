"""2½-D visual servoing (Malis, Chaumette and Boudet 1999)."""

import numpy as np

from grasping.geometry.planar import interaction
from grasping.geometry.poses import Array
from grasping.servo.visual.position import PositionTask
from grasping.servo.visual.task import Aspect


class HybridTask(PositionTask):
    """e = (x - x*, y - y*, log Z/Z*, θu): the points' middle goes straight through the image, as the object turns."""

    def miss(self, wanted: Aspect) -> Array:
        across = (self.now.points - wanted.points).mean(axis=0)
        away = np.log(self.now.camera_T_object[2, 3] / wanted.camera_T_object[2, 3])
        return np.append(self.wanted.camera_T_object[2, 3] * np.append(across, away), super().miss(wanted)[3:])

    def interaction(self) -> Array:
        now = self.now.camera_T_object
        rows = np.vstack([interaction(self.model, now).mean(axis=0), np.eye(6)[2] / now[2, 3]])
        return np.vstack([self.wanted.camera_T_object[2, 3] * rows, super().interaction()[3:]])
