"""Finds where a camera without depth stands, and its focal length, from the hand's tags in a few poses of the arm.

The arm is the ruler: its mount is believed, so the camera is placed in the frame in which the table's height is known.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.optimize import approx_fprime, least_squares

from grasping.geometry.poses import Array, difference, displaced, inverse, pose, rotation, transform
from grasping.perception.hand.bundle import CORNER_NOISE_PX, Bundle
from grasping.perception.view import View
from grasping.robot.kinematics import Calibration, Correction, Kinematics
from grasping.robot.profile import Profile

COLOUR = "colour"
LEAST_POSES = 4
_SHIFT_M, _TURN_RAD, _FOCAL, _OFFSET_RAD = 0.05, 0.08, 0.08, 0.015  # standard deviations of the priors
_SURE_M, _WORST_PX, _UNMOVED_PX = 0.008, 4.0, 1.5
_ANOTHER_POSE_RAD = 0.1


@dataclass(frozen=True)
class CameraFix:
    """`doubt_m` is one standard error of a place on the table under the hand, and `error_px` the corners' RMS."""

    correction: Correction
    poses: int = 0
    error_px: float = 0.0
    doubt_m: float = np.inf

    @property
    def is_sure(self) -> bool:
        return self.poses >= LEAST_POSES and self.doubt_m < _SURE_M and self.error_px < _WORST_PX


def sees_by_colour(profile: Profile) -> bool:
    """Whether it has a still camera without depth, and tags to place that by.

    A robot with known objects finds those by their models, unless its profile asks for `colour`.
    """
    is_still = profile.base is None and not (profile.head.joints or profile.torso.joints)
    is_wanted = not profile.objects or profile.segmenter.strip().casefold() == COLOUR
    return profile.camera.depth_range is None and is_still and is_wanted and bool(profile.markers.tags)


def fix_camera(views: Sequence[View], profile: Profile, before: CameraFix | None = None) -> CameraFix:
    """A sure fix from `before` stands while it explains the tags, unless these views are enough for a new one."""
    if not (views := [view for view in views if view.tags]):
        return before or CameraFix(Correction())
    corners = _Corners(views, profile)
    stands = before and before.is_sure and corners.error_px(before.correction) < _UNMOVED_PX + 2 * before.error_px
    if before and stands and corners.poses < LEAST_POSES:
        return before
    spread = np.array([*[_SHIFT_M] * 3, *[_TURN_RAD] * 3, _FOCAL, *[_OFFSET_RAD] * (len(profile.arm.joints) - 1)])
    start = np.zeros(len(spread))
    if corners.poses >= LEAST_POSES:  # enough to find it wherever it stands, so its place in the profile hardly counts
        start[:6], spread[:6] = corners.resected(), 10 * spread[:6]

    def residuals(scaled: Array) -> Array:
        data = corners.misses(_correction(scaled * spread)) / CORNER_NOISE_PX
        return np.append(data / (1 + (data / 3) ** 2) ** 0.25, scaled)  # an outlier counts only linearly

    found = least_squares(residuals, start / spread, x_scale="jac", ftol=1e-4, max_nfev=40)
    correction = _correction(found.x * spread)
    error, pixel = corners.error_px(correction), corners.under_the_hand(correction)
    slopes = approx_fprime(found.x, lambda scaled: corners.on_table(_correction(scaled * spread), pixel), 1e-5)
    variance = np.trace(slopes @ np.linalg.solve(found.jac.T @ found.jac, slopes.T))
    return CameraFix(correction, corners.poses, error, float(np.sqrt(variance * max(1.0, error / CORNER_NOISE_PX / 2))))


def _correction(x: Array) -> Correction:
    """An offset of the first joint looks just like a camera that has gone round it, and so is left out."""
    return Correction(offsets=np.append(0.0, x[7:]), camera=Calibration(float(np.exp(x[6])), displaced(pose(), x[:6])))


class _Corners:
    def __init__(self, views: Sequence[View], profile: Profile) -> None:
        self._views, self._profile, self._kinematics = views, profile, Kinematics(profile)
        places = Bundle(profile.markers).corners
        self._places = [np.vstack([places[tag.id] for tag in view.tags]) for view in views]
        self._pixels = np.vstack([tag.corners for view in views for tag in view.tags])
        self.poses = sum(
            all(np.abs(view.q - other.q).max() > _ANOTHER_POSE_RAD for other in views[:index])
            for index, view in enumerate(views)
        )

    def misses(self, correction: Correction) -> Array:
        points, kinematics = self._placed(correction), self._kinematics
        return (kinematics.camera.project(transform(inverse(kinematics.camera_pose()), points)) - self._pixels).ravel()

    def error_px(self, correction: Correction) -> float:
        return float(np.sqrt(2 * np.mean(np.clip(self.misses(correction), -1e3, 1e3) ** 2)))

    def resected(self) -> Array:
        """The camera's step from its place in the profile, by PnP on all the corners."""
        points, kinematics = self._placed(Correction()), self._kinematics
        _, turn, shift = cv2.solvePnP(points, self._pixels, kinematics.camera.matrix, None, flags=cv2.SOLVEPNP_SQPNP)
        return difference(inverse(pose(shift.ravel(), rotation(turn.ravel())) @ kinematics.camera_pose()), pose())

    def under_the_hand(self, correction: Correction) -> Array:
        """The pixel of the table below the middle of the corners."""
        below = np.append(self._placed(correction).mean(axis=0)[:2], self._profile.grid.table_height)
        return self._kinematics.camera.project(transform(inverse(self._kinematics.camera_pose()), below))

    def on_table(self, correction: Correction, pixel: Array) -> Array:
        self._kinematics.correct(correction)
        world_T_camera = self._kinematics.camera_pose()
        eye, ray = world_T_camera[:3, 3], world_T_camera[:3, :3] @ self._kinematics.camera.rays(pixel)
        return np.asarray(eye + ray * (self._profile.grid.table_height - eye[2]) / ray[2])

    def _placed(self, correction: Correction) -> Array:
        self._kinematics.correct(correction)
        wrists = [self._kinematics.set(view.q).pose(self._profile.markers.link) for view in self._views]
        return np.vstack([transform(wrist, places) for wrist, places in zip(wrists, self._places, strict=True)])
