"""Finds the table's near edge in colour images, given an object that stands on it."""

from collections.abc import Sequence

import cv2
import numpy as np

from grasping.geometry.poses import Array, length
from grasping.geometry.table import Table
from grasping.perception.view import View

_STEP_M, _BAND = 0.004, 6  # colours are compared over bands of this many steps, which averages a grain away
_ACROSS = np.linspace(-0.35, 0.35, 29)
_LEAST_COLUMNS = 9
_LEAST_CONTRAST = 0.12  # in the logarithm of brightness. A change of hue counts threefold, since shade has none
_HALF_SIZE, _THICKNESS = np.array([1.0, 2.0]), 0.12  # presumed: only the edge is seen


def table_under(base: Array, radius: float, views: Sequence[View], masks: Sequence[Array]) -> Table | None:
    """The table as all that lies beyond the first straight edge on the way from the object's `base` to the camera.

    Each view's mask is true where the robot or an object is known to be in the way.
    """
    best: tuple[float, float, Array] | None = None
    for view, mask in zip(views, masks, strict=True):
        colours = np.log(view.frame.rgb.astype(np.float32) + 12)
        colours = 3 * colours - 2 * colours.mean(axis=2, keepdims=True)
        colours[mask] = np.nan
        towards = (view.eye - base)[:2]
        bearing = float(np.arctan2(towards[1], towards[0]))
        for spread, step in ((78, 4), (4, 0.5)):
            turns = bearing + np.radians(np.arange(-spread, spread + 0.1, step))
            lines = [
                _contrasts(
                    colours, view, base, turn, length(towards) * np.cos(turn - np.arctan2(towards[1], towards[0]))
                )
                for turn in turns
            ]
            strength, bearing, contrasts = max(
                ((c.max(initial=0), t, c) for t, c in zip(turns, lines, strict=True)), key=lambda row: row[0]
            )
        if best is None or strength > best[0]:
            best = strength, bearing, contrasts
    if best is None or best[0] < _LEAST_CONTRAST:
        return None
    strength, bearing, contrasts = best
    distances = (np.arange(len(contrasts)) - 0.5) * _STEP_M
    # The strongest line may be the underside, or a shadow on the floor. Either lies nearer than the top's edge.
    first = int(
        np.argmax((contrasts >= min(strength, max(_LEAST_CONTRAST, 0.3 * strength))) & (distances > radius / 2))
    )
    edge = distances[first + contrasts[first : first + _BAND + 1].argmax()] if first else distances[contrasts.argmax()]
    axes = np.array([[np.cos(bearing), np.sin(bearing)], [-np.sin(bearing), np.cos(bearing)]])
    return Table(float(base[2]), base[:2] + (edge - _HALF_SIZE[0]) * axes[0], axes, _HALF_SIZE, 0.0, _THICKNESS)


def _contrasts(colours: Array, view: View, base: Array, bearing: float, reach: float) -> Array:
    """For each step from `base` along the bearing, how much the colour changes across the whole line there."""
    outward, along = np.array([[np.cos(bearing), np.sin(bearing), 0], [-np.sin(bearing), np.cos(bearing), 0]])
    steps = np.arange(-_BAND, max(reach - 0.08, 0) / _STEP_M + _BAND) * _STEP_M
    pixels = view.pixels(base + steps[:, None, None] * outward + _ACROSS[:, None] * along).astype(np.float32)
    values = cv2.remap(colours, pixels, None, cv2.INTER_LINEAR, borderValue=(np.nan,) * 3)
    bands = sum(values[shift : len(values) - _BAND + 1 + shift] for shift in range(_BAND)) / _BAND
    changes = np.sort(bands[_BAND:] - bands[:-_BAND], axis=1)  # NaN sorts last
    counts = np.isfinite(changes[..., 0]).sum(axis=1)
    medians = changes[np.arange(len(changes)), counts // 2]
    return np.where(counts >= _LEAST_COLUMNS, np.sqrt((medians**2).mean(axis=1)), 0.0)
