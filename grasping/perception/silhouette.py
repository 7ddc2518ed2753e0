"""Places an object that depth cannot see, such as a clear bottle, from its box and the table alone."""

import numpy as np
from scipy.optimize import least_squares

from grasping.geometry.poses import Array
from grasping.geometry.shape import SPACING, Shape, revolved
from grasping.perception.detectors.base import Detection
from grasping.perception.view import View

# Typical outlines, as shares of the height and of the widest radius. Any other label is a cylinder.
_OUTLINES = {
    "bottle": ((0.0, 0.03, 0.7, 0.88, 1.0), (0.85, 1.0, 1.0, 0.45, 0.45)),
    "cup": ((0.0, 1.0), (0.85, 1.0)),
}
_CYLINDER = ((0.0, 1.0), (1.0, 1.0))
_RING = np.exp(1j * np.linspace(0, 2 * np.pi, 48, endpoint=False))


def fit_silhouette(detection: Detection, view: View, table_z: float) -> Shape | None:
    """The upright solid of revolution whose image fills the box. None if the box does not stand on the table."""
    x0, y0, x1, y1 = detection.box
    ray = view.world_T_camera[:3, :3] @ view.camera.rays(np.array([(x0 + x1) / 2, y1]))
    if ray[2] > -0.05:
        return None
    depth = (table_z - view.eye[2]) / ray[2]
    guess = np.array([*(view.eye + depth * ray)[:2], (x1 - x0) / 2.5, y1 - y0])
    guess[2:] *= depth / view.camera.fx
    shares, widths = (np.array(part) for part in _OUTLINES.get(detection.label, _CYLINDER))
    size = np.array([view.camera.width, view.camera.height] * 2)

    def misses(x: Array) -> Array:
        rings = (x[0] + 1j * x[1] + x[2] * widths[:, None] * _RING).ravel()
        points = np.column_stack([rings.real, rings.imag, np.repeat(table_z + x[3] * shares, len(_RING))])
        box = np.clip(view.box_around(points), 0, size)  # an edge that the image cuts off says nothing
        return np.append(box - detection.box, 5 * (x[2:] - guess[2:]))

    x, y, radius, height = least_squares(misses, guess, x_scale=0.01).x
    if min(radius, height) < SPACING or max(radius, height) > 1.0:
        return None
    base, heights = np.array([x, y, table_z]), np.linspace(0, height, int(height / SPACING) + 2)
    surface = revolved(base, heights, radius * np.interp(heights / height, shares, widths))
    return Shape(base, float(height), 2 * float(radius), True, surface, surface)
