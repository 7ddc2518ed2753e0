"""Finds AprilTags, ArUco markers or plates of roundels, to a fraction of a pixel, and gives a single tag's pose."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import compress

import cv2
import numpy as np

from grasping.errors import BadInput, Reason, TaskFailed
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, pose, rotation, rotation_between, rotation_vector, transform, unit
from grasping.perception.markers import roundels
from grasping.perception.markers.squares import followed, sharpened
from grasping.robot.tag_families import APRILTAGS, ARUCOS, ROUNDELS, family_named

_LEAST_CONTRAST = 12.0  # grey levels
_EXACT_PX = 0.02  # no corner is measured better, so a smaller error is luck
FAMILIES = {
    name: getattr(cv2.aruco, f"DICT_{'APRILTAG_' * (name in APRILTAGS)}{name.upper()}") for name in APRILTAGS + ARUCOS
}


@dataclass(frozen=True)
class Sighting:
    """A tag's corners in pixels, clockwise from the top left of the tag as its makers print it.

    The corners of a plate of roundels are its rings' centres.
    """

    id: int
    corners: Array


@cache
def _named(family: str) -> str:
    try:
        return family_named(family)
    except ValueError as error:
        raise BadInput(str(error)) from None


@cache
def _dictionary(family: str) -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(FAMILIES[_named(family)])


def _quarter_turns(family: str) -> int:
    """OpenCV's dictionaries hold AprilTags upside down."""
    return 2 * (_named(family) in APRILTAGS)


def tag_cells(family: str, tag_id: int) -> Array:
    """The tag at one pixel a cell, black border included."""
    dictionary = _dictionary(family)
    if tag_id >= len(dictionary.bytesList):
        raise BadInput(f"markers.tags: family {family} has no id {tag_id}")
    return np.rot90(
        cv2.aruco.generateImageMarker(dictionary, tag_id, dictionary.markerSize + 2), _quarter_turns(family)
    )


def tag_picture(family: str, tag_id: int) -> tuple[Array, float]:
    """The tag in grey with its white border, and that picture's side as a multiple of the tag's size."""
    if _named(family) == ROUNDELS:
        return roundels.plate_picture(tag_id, 256), 1.25
    cells = np.pad(tag_cells(family, tag_id), 1, constant_values=255)
    return np.kron(cells, np.ones((32, 32), np.uint8)), len(cells) / (len(cells) - 2)


def tag_corners(size: float, family: str = "36h11") -> Array:
    """The corners in the tag's own frame, in a sighting's order."""
    size *= roundels.SPREAD if _named(family) == ROUNDELS else 1
    return np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]]) * size / 2


class TagDetector:
    def __init__(self, family: str) -> None:
        self._family, self._detector, self._cells = family, None, 8
        if _named(family) == ROUNDELS:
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
        if len(quads) == 0:
            return []
        rough = np.roll(np.reshape(quads, (-1, 4, 2)), _quarter_turns(self._family), axis=1).astype(float)
        sharp, straight = sharpened(grey, rough, self._cells)
        found: list[Sighting] = []
        for tag_id, corners in zip(np.ravel(ids)[straight], sharp[straight] + (x0, y0), strict=True):
            if all(np.abs(corners - other.corners).max() > 3 for other in found):
                found.append(Sighting(int(tag_id), corners))
        return sorted(found, key=lambda sighting: sighting.id)

    def follow(self, rgb: Array, ids: Sequence[int], expected: Array) -> list[Sighting]:
        """The tags that lie within a few pixels of their `expected` corners (n, 4, 2), with no search for squares.

        Each must show its own pattern.
        """
        if len(ids) == 0:
            return []
        left, top, width, height = cv2.boundingRect(expected.reshape(-1, 2).astype(np.float32))
        across, down = (12, 12) if self._detector else (round(0.6 * width), round(0.6 * height))
        x0, y0, x1, y1 = max(left - across, 0), max(top - down, 0), left + width + across, top + height + down
        grey = cv2.cvtColor(rgb[y0:y1, x0:x1], cv2.COLOR_RGB2GRAY)
        if self._detector is None:
            plates = zip(ids, (roundels.follow_plate(grey, each - (x0, y0)) for each in expected), strict=True)
            return [Sighting(number, plate[1] + (x0, y0)) for number, plate in plates if plate and plate[0] == number]
        origin = np.array([x0, y0], float)
        corners, is_seen = followed(grey, expected - origin, _patterns(self._family, *ids), _LEAST_CONTRAST)
        return list(compress(map(Sighting, ids, corners + origin), is_seen.tolist()))


@lru_cache(maxsize=64)
def _patterns(family: str, *ids: int) -> Array:
    return np.array([tag_cells(family, number) > 0 for number in ids])


@dataclass(frozen=True)
class TagPose:
    """A flat tag has two poses. `ambiguity` is the better one's reprojection error over the other's, from 0 to 1."""

    camera_T_tag: Array
    flipped: Array
    ambiguity: float


def solve_tag(sighting: Sighting, size: float, camera: Intrinsics, family: str = "36h11") -> TagPose | None:
    """None if the corners are no square's.

    IPPE gives NaN, or a wrong pose, for some tags that squarely face the camera. So SQPnP offers a start as well.
    """
    model, corners, starts = tag_corners(size, family), np.ascontiguousarray(sighting.corners, float), []

    def error(camera_T_tag: Array) -> float:
        return float(
            np.nan_to_num(np.sqrt(np.mean((camera.project(transform(camera_T_tag, model)) - corners) ** 2)), nan=np.inf)
        )

    def refined(start: Array) -> Array:
        turn, shift = rotation_vector(start[:3, :3]).reshape(3, 1), start[:3, 3:].copy()
        turn, shift = cv2.solvePnPRefineLM(model, corners, camera.matrix, None, turn, shift)
        return min(pose(shift.ravel(), rotation(turn.ravel())), start, key=error)

    if not abs(cv2.contourArea(corners.astype(np.float32))) > 1:
        return None
    for method in (cv2.SOLVEPNP_IPPE_SQUARE, cv2.SOLVEPNP_SQPNP):
        with suppress(cv2.error):
            _, turns, shifts, _ = cv2.solvePnPGeneric(model, corners, camera.matrix, None, flags=method)
            starts += [pose(shift.ravel(), rotation(turn.ravel())) for turn, shift in zip(turns, shifts, strict=True)]
    best = min((refined(start) for start in starts if np.isfinite(start).all()), key=error, default=None)
    if best is None or not error(best) < 0.25 * np.ptp(corners, axis=0).max():
        return None
    ray, normal = unit(best[:3, 3]), best[:3, 2]
    mirrored = pose(best[:3, 3], rotation_between(normal, 2 * (normal @ ray) * ray - normal) @ best[:3, :3])
    other = refined(mirrored)
    if other[:3, 2] @ normal > other[:3, 2] @ mirrored[:3, 2]:  # it is no minimum of its own, and slid back
        other = mirrored
    best, other = sorted((best, other), key=error)
    return TagPose(best, other, (error(best) + _EXACT_PX) / (error(other) + _EXACT_PX))


def tag_pose(sighting: Sighting, size: float, camera: Intrinsics, family: str = "36h11") -> Array:
    """`camera_T_tag` from one tag alone: the better of its two poses."""
    if (solved := solve_tag(sighting, size, camera, family)) is None:
        raise TaskFailed(Reason.HAND_NOT_SEEN, f"No pose fits the corners of tag {sighting.id}")
    return solved.camera_T_tag
