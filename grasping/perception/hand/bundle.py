"""The pose of the hand from its tags, which are solved together as one rigid body."""

import math
from collections.abc import Sequence

import numpy as np

from grasping.compiled import compiled
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, transform
from grasping.geometry.steps import solved, stepped
from grasping.perception.hand.base import HandPose
from grasping.perception.markers.squares import centre_depth
from grasping.perception.markers.tags import Sighting, tag_corners
from grasping.robot.profile import Markers

CORNER_NOISE_PX = 0.25
RANGE_NOISE_M = 0.001
_NEAR = 12.0  # standard deviations
_LINEAR = 0.003  # a step this short leaves under 0.03 mm for another iteration to mend
_DAMPING = 1e-6
_WORST_FIT = 6.0  # root mean square of the residuals, in standard deviations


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
        ranges = np.array([np.nan] * len(known) if depth is None else [tag_depth(each, depth) for each in known])
        measured = Reprojection(corners, pixels, ranges, camera).measured
        camera_T_wrist, covariance, misfit = _fitted(expected, *measured)
        return HandPose(camera_T_wrist, covariance) if misfit < _WORST_FIT else None

    def focal_scale(self, sighting: Sighting, camera: Intrinsics, expected: Array, depth: Array) -> float | None:
        """The factor on the focal length that makes a tag's apparent size agree with its depth."""
        measured, scale = tag_depth(sighting, depth), 1.0
        for _ in range(4):
            found = self.solve([sighting], camera.with_focal_scale(scale), expected)
            if found is None or np.isnan(measured):
                return None
            expected = found.camera_T_wrist
            scale *= measured / transform(expected, self.corners[sighting.id])[:, 2].mean()
        return float(scale)


class Reprojection:
    """Corners (n, 3) on the wrist against their pixels, and each tag's range against the one measured, unless NaN."""

    def __init__(self, corners: Array, pixels: Array, ranges: Array, camera: Intrinsics) -> None:
        self.measured = corners, pixels, ranges, np.array([camera.fx, camera.fy, camera.cx, camera.cy])

    def at(self, camera_T_wrist: Array) -> tuple[Array, Array]:
        """Residuals in standard deviations, and their Jacobian for a `displaced` step of the wrist."""
        return _residuals(camera_T_wrist, *self.measured)


@compiled("f8[:, :], f8[:, :], f8[:, :], f8[:], f8[:]")
def _residuals(m: Array, corners: Array, pixels: Array, ranges: Array, lens: Array) -> tuple[Array, Array]:
    """First each corner's in x and in y, and then each measured range's. `m` is `camera_T_wrist`."""
    count, lever = 2 * len(corners), np.empty(3)
    residuals, rows = np.zeros(count + len(ranges)), np.zeros((count + len(ranges), 6))
    for corner in range(len(corners)):
        for k in range(3):
            lever[k] = m[k, 0] * corners[corner, 0] + m[k, 1] * corners[corner, 1] + m[k, 2] * corners[corner, 2]
        depth, ranged = max(lever[2] + m[2, 3], 1e-3), not np.isnan(ranges[corner // 4])
        for axis in range(2):
            row, slope, scale = 2 * corner + axis, (lever[axis] + m[axis, 3]) / depth, lens[axis] / CORNER_NOISE_PX
            residuals[row] = (lens[axis] * slope + lens[2 + axis] - pixels[corner, axis]) / CORNER_NOISE_PX
            rows[row, axis], rows[row, 2] = scale / depth, -scale * slope / depth
            for k in range(3):  # the lever's cross product with that row
                i, j = (k + 1) % 3, (k + 2) % 3
                rows[row, 3 + k] = lever[i] * rows[row, j] - lever[j] * rows[row, i]
        if ranged:  # a tag's range is the mean of its corners'
            share = 0.25 / RANGE_NOISE_M
            residuals[count] += share * (lever[2] + m[2, 3] - ranges[corner // 4])
            rows[count, 2] += share
            rows[count, 3] += share * lever[1]
            rows[count, 4] -= share * lever[0]
            count += corner % 4 == 3
    return residuals[:count], rows[:count]


@compiled("f8[:, :], f8[:, :], f8[:, :], f8[:], f8[:]")
def _fitted(expected: Array, corners: Array, pixels: Array, ranges: Array, lens: Array) -> tuple[Array, Array, float]:
    """The pose, its covariance, and the root mean square of the residuals."""
    camera_T_wrist, information, step, squares, count = expected.copy(), np.eye(6), np.zeros(6), 0.0, 1
    for iteration in range(15):
        residuals, rows = _residuals(camera_T_wrist, corners, pixels, ranges, lens)
        information, pull, count, worst, squares = _DAMPING * np.eye(6), np.zeros(6), len(residuals), 0.0, 0.0
        for index in range(count):
            worst, squares = max(worst, abs(residuals[index])), squares + residuals[index] ** 2
            for row in range(6):
                pull[row] -= rows[index, row] * residuals[index]
                for column in range(6):
                    information[row, column] += rows[index, row] * rows[index, column]
        # From afar, the first steps only translate: the expected orientation is better than the expected position.
        free, longest, gained = 3 if iteration < 2 and worst > _NEAR else 6, 0.0, 0.0
        answer = solved(information[:free, :free], pull[:free])
        for row in range(free):
            longest, gained = max(longest, abs(answer[row])), gained + answer[row] * pull[row]
        for row in range(6):
            step[row] = answer[row] / max(1.0, longest / 0.15) if row < free else 0.0
        camera_T_wrist = stepped(camera_T_wrist, step)
        if free == 6 and longest < _LINEAR:
            squares = abs(squares - gained)  # what is left after that step
            break
    misfit, covariance = math.sqrt(squares / count), np.eye(6)
    for row in range(6):
        answer = solved(information, covariance[row])
        for column in range(6):
            covariance[row, column] = answer[column] * max(1.0, misfit) ** 2
    return camera_T_wrist, covariance, misfit


def tag_depth(sighting: Sighting, depth: Array) -> float:
    """NaN if too little of its face is measured."""
    return centre_depth(depth, sighting.corners)
