"""Follows joint positions."""

from dataclasses import dataclass

import numpy as np

from grasping.geometry.poses import Array
from grasping.robot.kinematics import Kinematics
from grasping.servo.task import Task


@dataclass
class JointTask(Task):
    """e = q - q*, for a set point that moves at `velocity`."""

    q: Array
    velocity: Array | float = 0.0
    gain: float = 5.0

    def error(self, kinematics: Kinematics) -> Array:
        return kinematics.q - self.q

    def jacobian(self, kinematics: Kinematics) -> Array:
        return np.eye(len(self.q))

    def rate(self, error: Array) -> Array:
        return self.velocity - self.gain * error
