"""Slows a motion where it is too quick, or turns too sharply."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from grasping.geometry.poses import Array, difference

_EASE_S = 0.25
_SLOWEST = 0.02


@dataclass(frozen=True)
class Pace:
    """The most that the object may do."""

    speed_m_s: float = 0.15
    turn_rad_s: float = 0.6
    acceleration: float = 0.3


def periods(poses: Array, period: float, pace: Pace) -> Array:
    """How long each step is to take: `period`, as it was shown, or longer. It starts and ends at rest."""
    steps = np.array([difference(after, before) for before, after in zip(poses, poses[1:], strict=False)])
    speed, turn = (np.linalg.norm(part, axis=1) / period + 1e-9 for part in (steps[:, :3], steps[:, 3:]))
    swerve = np.linalg.norm(np.gradient(steps[:, :3], axis=0), axis=1) / period**2 + 1e-9
    rate = np.min([pace.speed_m_s / speed, pace.turn_rad_s / turn, np.sqrt(pace.acceleration / swerve)], axis=0)
    width = 2 * round(_EASE_S / period / 2) + 1
    rate = uniform_filter1d(minimum_filter1d(np.minimum(rate, 1), width), width)
    done = (np.cumsum(speed) - speed / 2) * period
    from_rest = np.sqrt(2 * pace.acceleration * np.minimum(done, speed.sum() * period - done).clip(0)) / speed
    return np.asarray(period / np.maximum(np.minimum(rate, from_rest), _SLOWEST))
