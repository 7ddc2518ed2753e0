"""Finds AprilTags or plates of roundels, to a fraction of a pixel, and gives a single tag's pose."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from grasping.errors import BadInput, suggestion
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, pose, rotation
from grasping.perception import roundels

ROUNDELS = "roundels"
FAMILIES = {
    "16h5": cv2.aruco.DICT_APRILTAG_16h5,
    "25h9": cv2.aruco.DICT_APRILTAG_25h9,
    "36h10": cv2.aruco.DICT_APRILTAG_36h10,
    "36h11": cv2.aruco.DICT_APRILTAG_36h11,
}


@dataclass(frozen=True)
class Sighting:
    """A tag's corners in pixels, clockwise from the top left of the tag as AprilTag prints it.

    The corners of a plate of roundels are its rings' centres.
    """

    id: int
    corners: Array


@cache
def _dictionary(family: str) -> cv2.aruco.Dictionary:
    name = family.casefold().removeprefix("tag")
    if name not in FAMILIES:
        raise BadInput(f"unknown tag family '{family}'. {suggestion(name, [*FAMILIES, ROUNDELS])}")
    return cv2.aruco.getPredefinedDictionary(FAMILIES[name])


def tag_cells(family: str, tag_id: int) -> Array:
    """The tag at one pixel a cell, black border included."""
    dictionary = _dictionary(family)
    if tag_id >= len(dictionary.bytesList):
        raise BadInput(f"markers.tags: family {family} has no id {tag_id}")
    # OpenCV's dictionaries hold the tags upside down.
    return np.rot90(cv2.aruco.generateImageMarker(dictionary, tag_id, dictionary.markerSize + 2), 2)


def tag_picture(family: str, tag_id: int) -> tuple[Array, float]:
    """The tag in grey with its white border, and that picture's side as a multiple of the tag's size."""
    if family == ROUNDELS:
        return roundels.plate_picture(tag_id, 256), 1.25
    cells = np.pad(tag_cells(family, tag_id), 1, constant_values=255)
    return np.kron(cells, np.ones((32, 32), np.uint8)), len(cells) / (len(cells) - 2)


def tag_corners(size: float, family: str = "36h11") -> Array:
    """The corners in the tag's own frame, in a sighting's order."""
    size *= roundels.SPREAD if family.casefold() == ROUNDELS else 1
    return np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]]) * size / 2


class TagDetector:
    def __init__(self, family: str) -> None:
        self._detector, self._cells = None, 8
        if family.casefold() == ROUNDELS:
            return
        settings = cv2.aruco.DetectorParameters()
        settings.perspectiveRemovePixelPerCell = 6
        settings.perspectiveRemoveIgnoredMarginPerCell = 0.25
        # The white border on a dark wrist is a quad too, and must not swallow the tag inside it.
        settings.minMarkerDistanceRate = 0.03
        self._cells = _dictionary(family).markerSize + 2
        self._detector = cv2.aruco.ArucoDetector(_dictionary(family), settings)

    def detect(self, rgb: Array, window: tuple[int, int, int, int] | None = None) -> list[Sighting]:
        """The tags in the image, or only in the window (x0, y0, x1, y1) where they are expected."""
        x0, y0, x1, y1 = window or (0, 0, rgb.shape[1], rgb.shape[0])
        if min(x1 - x0, y1 - y0) < self._cells:
            return []
        grey = cv2.cvtColor(rgb[y0:y1, x0:x1], cv2.COLOR_RGB2GRAY)
        if self._detector is None:
            plates = (Sighting(number, centres + (x0, y0)) for number, centres in roundels.find_plates(grey))
            return sorted(plates, key=lambda sighting: sighting.id)
        quads, ids, _ = self._detector.detectMarkers(grey)
        found: list[Sighting] = []
        for quad, tag_id in zip(quads, () if ids is None else np.ravel(ids), strict=True):
            corners = _sharpened(
                grey.astype(np.float32), np.roll(np.reshape(quad, (4, 2)), 2, axis=0).astype(float), self._cells
            )
            if corners is not None and all(np.abs(corners + (x0, y0) - s.corners).max() > 3 for s in found):
                found.append(Sighting(int(tag_id), corners + (x0, y0)))
        return sorted(found, key=lambda sighting: sighting.id)


def _sharpened(grey: Array, corners: Array, cells: int) -> Array | None:
    """Corners where the four edges cross, each edge a line fitted through its dark-to-light steps.

    A blurred corner is pulled inwards, but a blurred edge stays put. None if an edge is not straight,
    as when something covers part of it.
    """
    along = np.linspace(0.12, 0.88, 20)[:, None]
    for _ in range(2):
        lines = []
        for side in range(4):
            start, edge = corners[side], corners[(side + 1) % 4] - corners[side]
            outward = np.array([edge[1], -edge[0]]) / np.hypot(*edge)
            cell = abs((corners[side - 1] - start) @ outward) / cells
            across = np.linspace(-1, 1, 17) * np.clip(0.75 * cell, 1.5, 4.0)
            samples = ((start + along * edge)[:, None] + across[None, :, None] * outward).astype(np.float32)
            values = cv2.remap(
                grey, samples[..., 0], samples[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
            )
            rise = np.maximum(np.diff(values, axis=1), 0) ** 2 + 1e-9
            offsets = rise @ ((across[1:] + across[:-1]) / 2) / rise.sum(axis=1)
            weights = np.sqrt(rise.sum(axis=1))
            slope, intercept = np.polyfit(along[:, 0], offsets, 1, w=weights)
            if np.average(np.abs(offsets - slope * along[:, 0] - intercept), weights=weights) > 0.5 + 0.05 * cell:
                return None
            ends = start + intercept * outward, start + edge + (slope + intercept) * outward
            lines.append(np.cross(np.append(ends[0], 1), np.append(ends[1], 1)))
        crossings = np.cross(np.roll(lines, 1, axis=0), lines)
        corners = crossings[:, :2] / crossings[:, 2:]
    return corners


def tag_pose(sighting: Sighting, size: float, camera: Intrinsics, family: str = "36h11") -> Array:
    """`camera_T_tag` from one tag alone: the better of a square's two poses."""
    model = tag_corners(size, family)
    _, turn, shift = cv2.solvePnP(model, sighting.corners, camera.matrix, None, flags=cv2.SOLVEPNP_IPPE_SQUARE)
    turn, shift = cv2.solvePnPRefineLM(model, sighting.corners, camera.matrix, None, turn, shift)
    return pose(shift.ravel(), rotation(turn.ravel()))
