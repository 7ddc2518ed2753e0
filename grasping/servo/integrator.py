"""Turns velocities into set points, for joints that take only positions."""

import numpy as np

from grasping.geometry.poses import Array

_MOST_LEAD = 0.2  # radians ahead of the encoder: a joint that is held back winds up no further


class Integrator:
    def __init__(self) -> None:
        self._set_points: Array | None = None

    def advance(self, q: Array, velocities: Array, period: float) -> Array:
        """It adds to the last set point, not to the reading, or the joint's lag would slow every motion."""
        start = q if self._set_points is None else self._set_points
        self._set_points = np.clip(start + velocities * period, q - _MOST_LEAD, q + _MOST_LEAD)
        return self._set_points

    def reset(self) -> None:
        self._set_points = None
