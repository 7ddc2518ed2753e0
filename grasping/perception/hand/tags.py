"""Sees the hand by its markers: follows them where they are expected, or else searches, and solves them as one body."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np
from scipy.linalg.lapack import dgesv

from grasping.errors import BadInput
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, displaced, inverse, length, transform
from grasping.geometry.projection import across_lines
from grasping.perception.hand.base import HandPose, HandSensor
from grasping.perception.markers.squares import centre_depth
from grasping.perception.markers.tags import Sighting, TagDetector, solve_tag, tag_corners
from grasping.perception.view import View
from grasping.robot.profile import Markers, Profile
from grasping.robot.protocols import Frame
from grasping.robot.tag_families import ROUNDELS

_LEAST_WIDTH_PX = 14.0  # across a tag's narrow way: with less, its cells blur together
_BORDER_PX = 4.0
CORNER_NOISE_PX = 0.25
RANGE_NOISE_M = 0.001
_NEAR = 12.0  # standard deviations
_LINEAR = 0.003  # a step this short leaves under 0.03 mm for another iteration to mend
_IDENTITY = np.eye(6)
_DAMPING = 1e-6 * _IDENTITY
_WORST_FIT = 6.0  # root mean square of the residuals, in standard deviations


class TagSensor(HandSensor):
    """With no kinematics to go by, `solve` and `measure_lens` do without: each pose starts the search for the next."""

    def __init__(self, profile: Profile | Markers) -> None:
        self._markers = markers = profile if isinstance(profile, Markers) else profile.markers
        if not markers.tags:
            raise BadInput("hand_sensor: the profile's markers.tags lists none. A bare hand is seen by 'depth'")
        self.link, self._detector, self._bundle = markers.link, TagDetector(markers.family), Bundle(markers)
        self.camera_T_link: Array | None = None
        self._ids = np.array(sorted(self._bundle.corners))
        self._corners = np.array([self._bundle.corners[number] for number in self._ids])
        self._followed = 0

    def find(self, rgb: Array, camera: Intrinsics, expected: Array | None) -> tuple[Sighting, ...]:
        """`expected` is `camera_T_wrist`, if that is well known. The loss of a tag starts a search around it."""
        found = [] if expected is None else self._follow(rgb, camera, expected)
        enough, self._followed = len(found) >= max(1, self._followed), len(found)
        if not enough:
            window = None if expected is None else self._bundle.window(camera, expected)
            found = max(self.search(rgb, window), found, key=len)
        return tuple(found)

    def search(self, rgb: Array, window: tuple[int, int, int, int] | None = None) -> list[Sighting]:
        return [tag for tag in self._detector.detect(rgb, window) if tag.id in self._bundle.corners]

    def measure(self, view: View, expected: Array) -> HandPose | None:
        return self._bundle.solve(view.tags, view.camera, expected, view.frame.depth)

    def focal_scales(self, view: View, expected: Array) -> list[float]:
        scales = (self._bundle.focal_scale(tag, view.camera, expected, view.frame.depth) for tag in view.tags)
        return [scale for scale in scales if scale]

    def _follow(self, rgb: Array, camera: Intrinsics, expected: Array) -> list[Sighting]:
        pixels = camera.project(transform(expected, self._corners))
        a, b, c, d = (pixels @ (1, 1j)).T
        area = ((c - a).conj() * (d - b)).imag / 2  # negative for a tag that is turned away
        wide = area > _LEAST_WIDTH_PX * np.maximum(np.abs(b - a), np.abs(d - a))
        shown = wide & (camera.border_distance(pixels).min(axis=1) > _BORDER_PX)
        return self._detector.follow(rgb, self._ids[shown].tolist(), pixels[shown])

    def solve(self, tags: Sequence[Sighting], frame: Frame, camera: Intrinsics) -> Array | None:
        starts = [] if self.camera_T_link is None else [self.camera_T_link]
        for guesses in (starts, self._guesses(tags, camera)):
            solved = filter(None, (self._bundle.solve(tags, camera, guess, frame.depth) for guess in guesses))
            poses = [each.camera_T_wrist for each in solved]
            if poses:
                self.camera_T_link = min(poses, key=lambda each: self._misfit(each, tags, frame, camera))
                return self.camera_T_link
        return None

    def measure_lens(self, sightings: Sequence[tuple[Sequence[Sighting], Frame]]) -> Intrinsics | None:
        """The focal length at which the tags' size agrees with their depth. The centre is taken to be the image's."""
        height, width = sightings[0][1].depth.shape
        camera = Intrinsics(width, height, width, width, (width - 1) / 2, (height - 1) / 2)
        for _ in range(2):
            scales = [
                self._bundle.focal_scale(tag, camera, guess, frame.depth)
                for tags, frame in sightings
                for tag in tags
                for guess in islice(self._guesses([tag], camera), 1)
            ]
            if not any(scales):
                return None
            camera = camera.with_focal_scale(float(np.median([scale for scale in scales if scale])))
        return camera

    def _guesses(self, tags: Sequence[Sighting], camera: Intrinsics) -> Iterator[Array]:
        """A flat tag looks much the same from two sides of its line of sight."""
        markers = self._markers
        for tag in tags:
            tag_T_link = inverse(next(each.matrix for each in markers.tags if each.id == tag.id))
            if solved := solve_tag(tag, markers.size, camera, markers.family):
                yield from (solved.camera_T_tag @ tag_T_link, solved.flipped @ tag_T_link)

    def _misfit(self, camera_T_link: Array, tags: Sequence[Sighting], frame: Frame, camera: Intrinsics) -> float:
        """Of the corners, and of the depth towards each of them, which tells a tag's two poses apart."""
        corners = np.array([self._bundle.corners[tag.id] for tag in tags])
        pixels, no_ranges = np.vstack([tag.corners for tag in tags]), np.full(len(tags), np.nan)
        misses = Reprojection(corners.reshape(-1, 3), pixels, no_ranges, camera).at(camera_T_link)[0]
        inner = 0.7 * corners + 0.3 * corners.mean(axis=1, keepdims=True)
        behind = View(frame, camera, inverse(camera_T_link)).behind(inner.reshape(-1, 3))
        return float(misses @ misses + np.nansum((behind / 0.003) ** 2))


class RoundelSensor(TagSensor):
    """Plates of roundels are solved as tags are, with their rings' centres for corners."""

    def __init__(self, profile: Profile) -> None:
        if profile.markers.family != ROUNDELS:
            raise BadInput(f"{profile.name}: hand_sensor: markers.family is {profile.markers.family}, not roundels")
        super().__init__(profile)


class Bundle:
    def __init__(self, markers: Markers) -> None:
        self.corners = {
            tag.id: transform(tag.matrix, tag_corners(markers.size, markers.family)) for tag in markers.tags
        }

    def window(self, camera: Intrinsics, expected: Array) -> tuple[int, int, int, int]:
        """The part of the image around the tags."""
        pixels = camera.project(transform(expected, np.concatenate(list(self.corners.values()))))
        size = camera.width, camera.height
        x0, y0, x1, y1 = np.clip([*pixels.min(axis=0) - 30, *pixels.max(axis=0) + 30], 0, size * 2).astype(int).tolist()
        return x0, y0, x1, y1

    def solve(
        self, sightings: Sequence[Sighting], camera: Intrinsics, expected: Array, depth: Array | None = None
    ) -> HandPose | None:
        """Gauss-Newton on the corners' reprojection, from the pose that the kinematics expect.

        Starting there picks the right one of a flat tag's two poses. With `depth`, each tag's range
        is also held to the depth image, which is how objects are measured. None if no pose fits.
        """
        known = [sighting for sighting in sightings if sighting.id in self.corners]
        if not known:
            return None
        corners = np.concatenate([self.corners[sighting.id] for sighting in known])
        pixels = np.concatenate([sighting.corners for sighting in known])
        ranges = np.array([np.nan if depth is None else tag_depth(sighting, depth) for sighting in known])
        camera_T_wrist, reprojection = expected, Reprojection(corners, pixels, ranges, camera)
        for iteration in range(15):
            residuals, jacobian = reprojection.at(camera_T_wrist)
            information = jacobian.T @ jacobian + _DAMPING
            # From afar, the first steps only translate: the expected orientation is better than the expected position.
            free = 3 if iteration < 2 and np.abs(residuals).max() > _NEAR else 6
            step = np.zeros(6)
            step[:free] = -dgesv(information[:free, :free], residuals @ jacobian[:, :free])[2]
            longest = max(map(abs, step.tolist()))
            camera_T_wrist = displaced(camera_T_wrist, step / max(1.0, longest / 0.15))
            if free == 6 and longest < _LINEAR:
                residuals = residuals + jacobian @ step
                break
        misfit = length(residuals) / len(residuals) ** 0.5
        if not misfit < _WORST_FIT:
            return None
        return HandPose(camera_T_wrist, dgesv(information, _IDENTITY)[2] * max(1.0, misfit) ** 2)

    def focal_scale(self, sighting: Sighting, camera: Intrinsics, expected: Array, depth: Array) -> float | None:
        """The factor on the focal length that makes a tag's apparent size agree with its depth."""
        measured, scale = tag_depth(sighting, depth), 1.0
        for _ in range(4):
            solved = self.solve([sighting], camera.with_focal_scale(scale), expected)
            if solved is None or np.isnan(measured):
                return None
            expected = solved.camera_T_wrist
            scale *= measured / transform(expected, self.corners[sighting.id])[:, 2].mean()
        return float(scale)


class Reprojection:
    """Corners (n, 3) on the wrist against their pixels, and each tag's range against the one measured, unless NaN."""

    def __init__(self, corners: Array, pixels: Array, ranges: Array, camera: Intrinsics) -> None:
        self._places = np.ascontiguousarray(corners.repeat(2, axis=0).T)
        self._normals = _normals(camera.fx, camera.fy, len(corners))
        self._seen = (pixels - (camera.cx, camera.cy)).ravel() / CORNER_NOISE_PX
        measured = ranges == ranges
        self._ranges = ranges[measured]
        self._middles = corners.reshape(-1, 4, 3)[measured].sum(axis=1) / 4 if len(self._ranges) else None

    def at(self, camera_T_wrist: Array) -> tuple[Array, Array]:
        """Residuals in standard deviations, and their Jacobian for a `displaced` step of the wrist."""
        across, rows = across_lines(camera_T_wrist, self._places, self._normals)
        if self._middles is None:
            return across - self._seen, rows.T
        x, y, z = camera_T_wrist[:3, :3] @ self._middles.T
        range_rows = np.zeros((6, len(z)))
        range_rows[2], range_rows[3], range_rows[4] = 1, y, -x
        misses = np.concatenate([across - self._seen, (z + camera_T_wrist[2, 3] - self._ranges) / RANGE_NOISE_M])
        return misses, np.concatenate([rows, range_rows / RANGE_NOISE_M], axis=1).T


@lru_cache(maxsize=64)
def _normals(fx: float, fy: float, count: int) -> Array:
    return np.tile(np.diag([fx, fy]) / CORNER_NOISE_PX, count)


def tag_depth(sighting: Sighting, depth: Array) -> float:
    """NaN if too little of its face is measured."""
    return centre_depth(depth, sighting.corners)
