"""Image-based visual servoing (IBVS)."""

import numpy as np

from grasping.geometry.planar import interaction
from grasping.geometry.poses import Array
from grasping.servo.visual.task import Aspect, VisualTask


class ImageTask(VisualTask):
    """e = s - s*, the points at depth 1, scaled by the object's depth. The pose serves the interaction matrix alone."""

    weight = 8.0  # depth and tilt show only faintly, and must not drown in the solver's damping

    def miss(self, wanted: Aspect) -> Array:
        return np.asarray(self._scale * (self.now.points - wanted.points).ravel())

    def interaction(self) -> Array:
        return self._scale * interaction(self.model, self.now.camera_T_object).reshape(-1, 6)

    @property
    def _scale(self) -> float:
        return float(self.wanted.camera_T_object[2, 3] / np.sqrt(len(self.model)))
