"""Solves the wrist's tags as one rigid body."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, displaced, skew, transform
from grasping.perception.tags import Sighting, tag_corners
from grasping.robot.profile import Markers

CORNER_NOISE_PX = 0.25
RANGE_NOISE_M = 0.001
_WORST_FIT = 6.0  # root mean square of the residuals, in standard deviations


@dataclass(frozen=True)
class BundlePose:
    """`covariance` is that of a translation and a θu turn of the wrist, in the camera's frame."""

    camera_T_wrist: Array
    covariance: Array


class Bundle:
    def __init__(self, markers: Markers) -> None:
        self.corners = {
            tag.id: transform(tag.matrix, tag_corners(markers.size, markers.family)) for tag in markers.tags
        }

    def solve(
        self, sightings: Sequence[Sighting], camera: Intrinsics, expected: Array, depth: Array | None = None
    ) -> BundlePose | None:
        """Gauss-Newton on the corners' reprojection, from the pose that the kinematics expect.

        Starting there picks the right one of a flat tag's two poses. With `depth`, each tag's range
        is also held to the depth image, which is how objects are measured. None if no pose fits.
        """
        known = [sighting for sighting in sightings if sighting.id in self.corners]
        if not known:
            return None
        corners = np.vstack([self.corners[sighting.id] for sighting in known])
        pixels = np.vstack([sighting.corners for sighting in known])
        ranges = np.array([np.nan if depth is None else tag_depth(sighting, depth) for sighting in known])
        camera_T_wrist = expected.copy()
        for iteration in range(15):
            residuals, jacobian = reprojection(camera_T_wrist, corners, pixels, ranges, camera)
            information = jacobian.T @ jacobian + 1e-6 * np.eye(6)
            # The first steps only translate: the expected orientation is better than the expected position.
            free = 3 if iteration < 2 else 6
            step = np.zeros(6)
            step[:free] = -np.linalg.solve(information[:free, :free], jacobian[:, :free].T @ residuals)
            camera_T_wrist = displaced(camera_T_wrist, step / max(1.0, np.abs(step).max() / 0.15))
            if free == 6 and np.abs(step).max() < 1e-5:
                break
        misfit = float(np.sqrt(np.mean(residuals**2)))
        if not misfit < _WORST_FIT:
            return None
        return BundlePose(camera_T_wrist, np.linalg.inv(information) * max(1.0, misfit) ** 2)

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


def reprojection(
    camera_T_wrist: Array, corners: Array, pixels: Array, ranges: Array, camera: Intrinsics
) -> tuple[Array, Array]:
    """Residuals in standard deviations, and their Jacobian for a `displaced` step of the wrist."""
    points = transform(camera_T_wrist, corners)
    motion = np.array([np.hstack([np.eye(3), -skew(lever)]) for lever in points - camera_T_wrist[:3, 3]])
    z = np.maximum(points[:, 2], 0.01)[:, None, None]
    focal = np.array([camera.fx, camera.fy])[None, :, None]
    image = focal * (motion[:, :2] - points[:, :2, None] / z * motion[:, 2:]) / z
    measured = ~np.isnan(ranges)
    range_misses = (points[:, 2].reshape(-1, 4).mean(axis=1) - ranges)[measured]
    range_rows = motion[:, 2].reshape(-1, 4, 6).mean(axis=1)[measured]
    residuals = np.concatenate(
        [(camera.project(points) - pixels).ravel() / CORNER_NOISE_PX, range_misses / RANGE_NOISE_M]
    )
    return residuals, np.vstack([image.reshape(-1, 6) / CORNER_NOISE_PX, range_rows / RANGE_NOISE_M])


def tag_depth(sighting: Sighting, depth: Array) -> float:
    """The depth of a tag's centre, from a plane through the depths on its face. NaN if too few are measured."""
    a, b, c, d = sighting.corners
    u, v = (share.reshape(-1, 1) for share in np.meshgrid(*[np.linspace(0.15, 0.85, 9)] * 2))
    pixels = np.rint((1 - v) * ((1 - u) * a + u * b) + v * ((1 - u) * d + u * c)).astype(int)
    pixels = np.clip(pixels, 0, np.array(depth.shape[::-1]) - 1)
    values = depth[pixels[:, 1], pixels[:, 0]]
    good = (values > 0) & (np.abs(values - np.median(values)) < 0.04)
    if good.mean() < 0.7:
        return float("nan")
    ends = np.column_stack([sighting.corners, np.ones(4)])
    centre = np.cross(np.cross(ends[0], ends[2]), np.cross(ends[1], ends[3]))  # where the diagonals cross
    offsets = np.column_stack([pixels[good] - centre[:2] / centre[2], np.ones(good.sum())])
    return float(1 / np.linalg.lstsq(offsets, 1 / values[good], rcond=None)[0][2])  # a plane is linear in 1/z
