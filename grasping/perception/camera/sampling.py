"""An image between its pixels, for compiled loops."""

import numpy as np

from grasping.compiled import compiled
from grasping.geometry.poses import Array


@compiled("u1[:, :], f8, f8")
def sample(grey: Array, x: float, y: float) -> float:
    """Bilinear. Beyond the border, and for NaN, it gives a pixel of the border."""
    height, width = grey.shape
    x, y = min(x if x > 0 else 0.0, width - 1.0), min(y if y > 0 else 0.0, height - 1.0)
    left, top = int(x), int(y)
    right, bottom, u, v = min(left + 1, width - 1), min(top + 1, height - 1), x - left, y - top
    upper = (1 - u) * grey[top, left] + u * grey[top, right]
    return (1 - v) * upper + v * ((1 - u) * grey[bottom, left] + u * grey[bottom, right])


@compiled("u1[:, :], f8, f8")
def sample_inside(grey: Array, x: float, y: float) -> float:
    """The same, and twice as fast, where the caller knows that the place is over a pixel from every border."""
    left, top, one = np.uint32(x), np.uint32(y), np.uint32(1)
    u, v = x - left, y - top
    a, b = float(grey[top, left]), float(grey[top, left + one])
    c, d = float(grey[top + one, left]), float(grey[top + one, left + one])
    upper = a + u * (b - a)
    return float(upper + v * (c + u * (d - c) - upper))
