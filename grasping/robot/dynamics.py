"""The arm's inverse dynamics as its URDF tells them: rigid bodies and viscous joints."""

import numpy as np
import pinocchio as pin

from grasping.geometry.poses import Array
from grasping.robot.kinematics import TOOL, Kinematics
from grasping.robot.profile import Profile


class RigidBody:
    """τ = M(q) q̈ + C(q, q̇) q̇ + g(q) + D q̇ for the arm, with the base still, the hand open and `payload` kg in it.

    Every vector holds one number for each of `profile.arm.joints`.
    """

    def __init__(self, profile: Profile, payload: float = 0.0) -> None:
        kinematics, gripper = Kinematics(profile), profile.gripper
        self._model = model = kinematics.model
        tool = model.frames[model.getFrameId(TOOL)]
        if payload:
            model.appendBodyToJoint(
                tool.parentJoint, pin.Inertia(payload, np.zeros(3), np.zeros((3, 3))), tool.placement
            )
        self._data, self._neutral = model.createData(), pin.neutral(model)
        self._columns = kinematics.columns[kinematics.arm]
        self._hand = np.zeros(model.nv)
        for names, angle in ((gripper.driven, gripper.open), (gripper.tips, gripper.tip_ratio * gripper.open)):
            self._hand[[model.joints[model.getJointId(name)].idx_v for name in names]] = angle
        self.effort: Array = np.array(model.effortLimit[self._columns])
        self._damping = np.array(model.damping[self._columns])

    def torques(self, q: Array, velocity: Array, acceleration: Array | float = 0.0) -> Array:
        rates = np.zeros((2, self._model.nv))
        rates[0, self._columns], rates[1, self._columns] = velocity, acceleration
        rigid = pin.rnea(self._model, self._data, self._packed(q), *rates)
        return np.asarray(rigid[self._columns] + self._damping * velocity)

    def inertia(self, q: Array) -> Array:
        """M(q)."""
        return np.asarray(pin.crba(self._model, self._data, self._packed(q))[self._columns][:, self._columns])

    def _packed(self, q: Array) -> Array:
        angles = self._hand.copy()
        angles[self._columns] = q
        return np.asarray(pin.integrate(self._model, self._neutral, angles))
