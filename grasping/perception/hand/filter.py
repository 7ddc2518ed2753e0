"""Fuses what a hand sensor measures with the encoders.

A Kalman filter holds not the hand's pose but how the arm differs from its URDF: its mount and its
encoders' offsets. Those change slowly, so the corrected kinematics bridge occlusions and camera delay,
and a flip or a spike stands out.
"""

import math

import numpy as np

from grasping.geometry.poses import Array, difference, inverse, length
from grasping.perception.hand.base import HandSensor, hand_sensor_of
from grasping.perception.hand.bundle import Bundle
from grasping.perception.view import View
from grasping.robot.kinematics import Calibration, Correction, Kinematics
from grasping.robot.profile import Profile

# Standard deviations: before any sighting, and of the drift for each √radian that the joints turn.
_MOUNT_M, _MOUNT_RAD, _OFFSET_RAD = 0.06, 0.05, 0.025
_DRIFT = np.diag([0.008**2] * 6)
_SURE = 0.01  # the share of those variances that is left where the camera has been placed by the arm itself
_FLOOR = np.diag([0.0005**2] * 3 + [0.004**2] * 3)  # no sighting is better than this
_LATELY_S = 0.3
_GATE = 35.0  # χ² for six degrees of freedom, passed by all but one sighting in 200,000
_LINEAR = 0.005  # a step this short leaves under 0.03 mm for another iteration to mend
_MOST_REJECTIONS = 8  # after so many in a row it is the filter that is wrong


class HandFilter:
    def __init__(self, profile: Profile, sensor: HandSensor | None = None) -> None:
        self._kinematics = Kinematics(profile)
        self.sensor = sensor or hand_sensor_of(profile, {})
        self._link = self.sensor.link
        self.bundle = Bundle(profile.markers)
        self._prior = np.diag([_MOUNT_M**2] * 3 + [_MOUNT_RAD**2] * 3 + [_OFFSET_RAD**2] * len(profile.arm.joints))
        self._state = np.zeros(len(self._prior))
        self._covariance = self._prior.copy()
        self._drift = _DRIFT
        self._last_q: Array | None = None
        self._rejections = 0
        self.seen_at = -math.inf
        self.calibration = Calibration()

    @property
    def correction(self) -> Correction:
        return Correction(self._state[:6], self._state[6:], self.calibration)

    def assume(self, correction: Correction, is_sure: bool = False) -> None:
        """Starts from what was measured in another way. If that `is_sure`, one sighting changes it little."""
        if is_sure:
            self._covariance, self._drift = _SURE * self._prior, _SURE * _DRIFT
        self._state[:6], self._state[6:], self.calibration = correction.mount, correction.offsets, correction.camera
        self._kinematics.correct(self.correction)

    def expected(self, view: View) -> Array:
        """`camera_T_wrist` by the corrected kinematics."""
        return inverse(view.world_T_camera) @ self._kinematics.set(view.q).pose(self._link)

    def foreseen(self, view: View) -> Array | None:
        """`expected`, if the hand was seen so lately that it is good to a few pixels."""
        return self.expected(view) if view.frame.stamp - self.seen_at <= _LATELY_S else None

    def window(self, view: View) -> tuple[int, int, int, int] | None:
        """Where in the image to look for the tags; None for everywhere."""
        expected = self.foreseen(view)
        return None if expected is None else self.bundle.window(view.camera, expected)

    def observe(self, view: View) -> bool:
        """False if the view shows no believable pose."""
        if (solved := self.sensor.measure(view, self.expected(view))) is None:
            return False
        turn = np.zeros((6, 6))
        turn[:3, :3] = turn[3:, 3:] = view.world_T_camera[:3, :3]
        return self.fuse(
            view.frame.stamp, view.q, view.world_T_camera @ solved.camera_T_wrist, turn @ solved.covariance @ turn.T
        )

    def fuse(self, stamp: float, q: Array, world_T_wrist: Array, covariance: Array) -> bool:
        """One iterated update with a measured pose. False if it is rejected as a spike."""
        if not (np.isfinite(world_T_wrist).all() and np.isfinite(covariance).all()):
            return False
        if self._last_q is not None:
            moved = length(q - self._last_q) + 0.002
            self._covariance[:6, :6] += moved * self._drift
        self._last_q = q
        if self._rejections >= _MOST_REJECTIONS:
            self._covariance += self._prior
        state = self._state
        self._kinematics.set(q)
        for iteration in range(3):
            if iteration:
                self._kinematics.correct(Correction(state[:6], state[6:]))
            jacobian = self._kinematics.correction_jacobian(self._link)
            surprise = difference(world_T_wrist, self._kinematics.pose(self._link)) + jacobian @ (state - self._state)
            shared = self._covariance @ jacobian.T
            precision = np.linalg.inv(jacobian @ shared + covariance + _FLOOR)
            gain = shared @ precision
            state, before = self._state + gain @ surprise, state
            if length(state - before) < _LINEAR:
                break
        accepted = bool(surprise @ precision @ surprise < _GATE)
        if accepted:
            self._state, self.seen_at = state, stamp
            shrunk = self._covariance - gain @ shared.T
            self._covariance = (shrunk + shrunk.T) / 2
        self._rejections = 0 if accepted or self._rejections >= _MOST_REJECTIONS else self._rejections + 1
        self._kinematics.correct(self.correction)
        return accepted
