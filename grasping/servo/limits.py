"""What the velocities may not do."""

import numpy as np

from grasping.geometry.poses import Array
from grasping.robot.kinematics import Kinematics
from grasping.servo.task import Inequalities

JOINT_MARGIN = 0.02  # kept from each end of a joint's range
_CLOSING_RATE = 6.0  # a gap may shrink by this many times itself a second


def velocity_bounds(kinematics: Kinematics, previous: Array, period: float) -> tuple[Array, Array]:
    """Lowest and highest velocity of each joint: within its speed and acceleration, and able to brake in its range."""
    change = kinematics.acceleration * period

    def towards(room: Array) -> Array:
        braking = np.sqrt(2 * kinematics.acceleration * np.maximum(room - JOINT_MARGIN, 0) + change**2) - change
        return np.asarray(np.minimum(kinematics.speed, braking))

    lowest, highest = -towards(kinematics.q - kinematics.lower), towards(kinematics.upper - kinematics.q)
    return np.clip(previous - change, lowest, highest), np.clip(previous + change, lowest, highest)


def clearance(gaps: Array, jacobian: Array) -> Inequalities:
    """A velocity damper: each gap d, with ∂d/∂q in `jacobian`, obeys ḋ ≥ -k d. A gap below zero reopens gently."""
    return Inequalities(jacobian, np.minimum(-_CLOSING_RATE * gaps, 0.02))
