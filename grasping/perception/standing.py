"""Looks whether the target stands where it was set down."""

import numpy as np

from grasping.perception.body import OwnBody
from grasping.perception.detectors.base import Detector
from grasping.perception.objects import overlap, standing_on
from grasping.perception.tracking import Target
from grasping.perception.view import View

_SLACK_M = 0.02
_LEAST_HEIGHT = 0.72  # of what should be in view; a mug on its side has less


def is_standing(target: Target, view: View, body: OwnBody, detector: Detector) -> bool:
    """False only if the view shows that it does not. It may have been turned, so only its height is compared."""
    shape = target.shape
    visible = shape.surface[(view.camera.border_distance(view.pixels(shape.surface)) > 0)]
    if len(visible) < len(shape.surface) / 3 or np.mean(view.behind(visible) > shape.width + _SLACK_M) > 0.5:
        return True
    if not target.found.by_depth:
        return any(overlap(found.box, view.box_around(visible)) > 0.4 for found in detector.detect(view.frame.rgb))
    points = body.without(standing_on(target.table, view.points(2)))
    reach = np.hypot(*(shape.surface - shape.base)[:, :2].T).max() + _SLACK_M
    heights = points[np.hypot(*(points - shape.base)[:, :2].T) < reach, 2] - shape.base[2]
    return bool(np.sum(heights > _LEAST_HEIGHT * (visible[:, 2].max() - shape.base[2])) >= 5)
