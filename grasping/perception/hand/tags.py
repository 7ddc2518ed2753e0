"""Sees the hand by its markers: follows them where they are expected, or else searches, and solves them as one body."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from grasping.errors import BadInput
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, inverse
from grasping.perception.hand.base import HandPose, HandSensor
from grasping.perception.hand.bundle import Bundle, Reprojection
from grasping.perception.markers.squares import in_sight
from grasping.perception.markers.tags import Sighting, TagDetector, solve_tag
from grasping.perception.view import View
from grasping.robot.profile import Markers, Profile
from grasping.robot.protocols import Frame
from grasping.robot.tag_families import ROUNDELS

_LEAST_WIDTH_PX = 14.0  # across a tag's narrow way: with less, its cells blur together
_BORDER_PX = 4.0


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
        lens = np.array([camera.width, camera.height, camera.fx, camera.fy, camera.cx, camera.cy])
        pixels, shown = in_sight(expected, self._corners, lens, _LEAST_WIDTH_PX, _BORDER_PX)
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
