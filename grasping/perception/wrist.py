"""Finds the wrist's own tags in each frame: by following them where they are expected, or else by a search."""

import numpy as np

from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, transform
from grasping.perception.bundle import Bundle
from grasping.perception.tags import Sighting, TagDetector
from grasping.robot.profile import Markers

_LEAST_WIDTH_PX = 14.0  # across a tag's narrow way: with less, its cells blur together
_BORDER_PX = 4.0


class WristTags:
    def __init__(self, markers: Markers) -> None:
        self._detector, self._bundle = TagDetector(markers.family), Bundle(markers)
        self._ids = np.array(sorted(self._bundle.corners))
        self._corners = np.array([self._bundle.corners[number] for number in self._ids])
        self._followed = 0

    def find(self, rgb: Array, camera: Intrinsics, expected: Array | None) -> tuple[Sighting, ...]:
        """`expected` is `camera_T_wrist`, if that is well known. The loss of a tag starts a search around it."""
        found = [] if expected is None else self._follow(rgb, camera, expected)
        enough, self._followed = len(found) >= max(1, self._followed), len(found)
        if not enough:
            window = None if expected is None else self._bundle.window(camera, expected)
            searched = [tag for tag in self._detector.detect(rgb, window) if tag.id in self._bundle.corners]
            found = max(searched, found, key=len)
        return tuple(found)

    def _follow(self, rgb: Array, camera: Intrinsics, expected: Array) -> list[Sighting]:
        pixels = camera.project(transform(expected, self._corners))
        a, b, c, d = (pixels @ (1, 1j)).T
        area = ((c - a).conj() * (d - b)).imag / 2  # negative for a tag that is turned away
        wide = area > _LEAST_WIDTH_PX * np.maximum(np.abs(b - a), np.abs(d - a))
        shown = wide & (camera.border_distance(pixels).min(axis=1) > _BORDER_PX)
        return self._detector.follow(rgb, self._ids[shown].tolist(), pixels[shown])
