"""Boxes around regions of one colour, as places to try a model that the detector has no label for."""

import cv2
import numpy as np

from grasping.geometry.poses import Array
from grasping.perception.detectors.base import ANYTHING, Detection

_MOST = 14


def blob_boxes(rgb: Array) -> list[Detection]:
    """Maximally stable regions of lightness and of hue that are compact and lie within the image, tallest first."""
    height, width = rgb.shape[:2]
    finder = cv2.MSER_create(delta=3, min_area=height * width // 500, max_area=height * width // 4, max_variation=0.3)
    rows = []
    for channel in cv2.split(cv2.cvtColor(cv2.GaussianBlur(rgb, (0, 0), 0.8), cv2.COLOR_RGB2Lab)):
        for region, (x, y, w, h) in zip(*finder.detectRegions(channel), strict=True):
            solidity = len(region) / max(cv2.contourArea(cv2.convexHull(region)), 1)
            if min(x, y, width - x - w, height - y - h) > 1 and solidity > 0.85 and 0.5 < h / w < 10:
                rows.append((x, y, w, h))
    kept = np.ravel(cv2.dnn.NMSBoxes(rows, [float(row[3]) for row in rows], 0, 0.6)).astype(int)[:_MOST] if rows else ()
    return [Detection(ANYTHING, 0.0, (x, y, x + w, y + h)) for x, y, w, h in (map(float, rows[i]) for i in kept)]
