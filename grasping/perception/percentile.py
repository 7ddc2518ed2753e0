"""Pereira's estimate of an object's position: one depth along the ray through the middle of its box."""

import numpy as np

from grasping.geometry.poses import length, transform
from grasping.geometry.shape import SPACING, Shape, revolved
from grasping.perception.objects import Found

_RADIUS = 0.035  # the method measures no size, so the planner is given a typical one


def by_percentile(found: Found, advance: float) -> Found | None:
    """The object centred `advance` behind the 25th percentile of the depths in the middle half of its box."""
    view, (x0, y0, x1, y1) = found.view, found.detection.box
    rows, columns = (
        slice(round(0.75 * low + 0.25 * high), round(0.25 * low + 0.75 * high)) for low, high in ((y0, y1), (x0, x1))
    )
    depths = view.frame.depth[rows, columns]
    if not depths.any():
        return None
    point = view.camera.rays(np.array([x0 + x1 - 1, y0 + y1 - 1]) / 2) * np.percentile(depths[depths > 0], 25)
    centre = transform(view.world_T_camera, point * (1 + advance / length(point)))
    base = np.append(centre[:2], found.shape.base[2])
    height = 2 * max(centre[2] - base[2], SPACING)
    heights = np.arange(0, height, SPACING)
    surface = revolved(base, heights, np.full(len(heights), _RADIUS))
    return Found(found.detection, Shape(base, height, 2 * _RADIUS, True, surface, surface), True, view)
