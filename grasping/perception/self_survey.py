"""Measures the lens, the table and the hand from an RGB-D frame alone, with nothing from the camera's profile."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, inverse, pose, rotation_between, transform
from grasping.geometry.table import Table
from grasping.perception.bundle import Bundle, Reprojection
from grasping.perception.photo import study
from grasping.perception.tags import Sighting, tag_pose
from grasping.perception.view import View
from grasping.robot.profile import Markers
from grasping.robot.protocols import Frame


class TagPoser:
    """The pose of the tags' link in the camera's frame. Each pose starts the search for the next."""

    def __init__(self, markers: Markers) -> None:
        self._markers, self._bundle = markers, Bundle(markers)
        self.camera_T_link: Array | None = None

    def own(self, tags: Sequence[Sighting]) -> list[Sighting]:
        return [tag for tag in tags if tag.id in self._bundle.corners]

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
                self._bundle.focal_scale(tag, camera, next(iter(self._guesses([tag], camera))), frame.depth)
                for tags, frame in sightings
                for tag in tags
            ]
            if not any(scales):
                return None
            camera = camera.with_focal_scale(float(np.median([scale for scale in scales if scale])))
        return camera

    def _guesses(self, tags: Sequence[Sighting], camera: Intrinsics) -> Iterator[Array]:
        """A flat tag looks much the same from two sides of its line of sight."""
        markers = self._markers
        for tag in tags:
            camera_T_tag = tag_pose(tag, markers.size, camera, markers.family)
            tag_T_link = inverse(next(each.matrix for each in markers.tags if each.id == tag.id))
            ray, normal = camera_T_tag[:3, 3] / np.linalg.norm(camera_T_tag[:3, 3]), camera_T_tag[:3, 2]
            flipped = rotation_between(normal, 2 * (normal @ ray) * ray - normal) @ camera_T_tag[:3, :3]
            yield from (camera_T_tag @ tag_T_link, pose(camera_T_tag[:3, 3], flipped) @ tag_T_link)

    def _misfit(self, camera_T_link: Array, tags: Sequence[Sighting], frame: Frame, camera: Intrinsics) -> float:
        """Of the corners, and of the depth towards each of them, which tells a tag's two poses apart."""
        corners = np.array([self._bundle.corners[tag.id] for tag in tags])
        pixels, no_ranges = np.vstack([tag.corners for tag in tags]), np.full(len(tags), np.nan)
        misses = Reprojection(corners.reshape(-1, 3), pixels, no_ranges, camera).at(camera_T_link)[0]
        inner = 0.7 * corners + 0.3 * corners.mean(axis=1, keepdims=True)
        behind = View(frame, camera, inverse(camera_T_link)).behind(inner.reshape(-1, 3))
        return float(misses @ misses + np.nansum((behind / 0.003) ** 2))


def level_view(frame: Frame, camera: Intrinsics, hand: Array) -> tuple[View, Table]:
    """In a world whose z = 0 is the table. `hand` is a point in the camera's frame, and the origin lies under it."""
    photo = study(frame, camera, [])
    under = transform(photo.view.world_T_camera, hand) * (1, 1, 0)
    view = replace(photo.view, world_T_camera=pose(-under) @ photo.view.world_T_camera)
    return view, replace(photo.table, centre=photo.table.centre - under[:2])
