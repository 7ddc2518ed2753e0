"""Torque mode: the arm follows its set points by PD control and feed-forward, within the URDF's efforts."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from grasping.drivers.sim.physics import STEP, Physics
from grasping.drivers.sim.scene import FEED_FORWARDS, Scene
from grasping.robot.dynamics import RigidBody
from grasping.robot.network import Network, read_network
from grasping.robot.profile import Profile

_FULL_EFFORT_RAD = 0.05  # the error at which a joint's spring asks for all its effort
MOST_SAG = 4 * _FULL_EFFORT_RAD  # a blocked joint's set point waits, but not before the spring pulls its hardest


class ArmTorques:
    """It knows what the robot's own controller would: the profile and the encoders, and nothing of a payload."""

    def __init__(self, profile: Profile, feed_forward: str, offsets: Mapping[str, float]) -> None:
        self._joints, self._model = profile.arm.joints, RigidBody(profile)
        self._feed_forward: RigidBody | Network | None = self._model if feed_forward == "model" else None
        if feed_forward not in FEED_FORWARDS:
            self._feed_forward = read_network(Path(feed_forward), profile)
        self._offsets = np.array([offsets[name] for name in self._joints])
        self._stiffness = self._model.effort / _FULL_EFFORT_RAD
        self._goal, self._velocity, self._applied = np.zeros((3, len(self._joints)))

    def aim(self, joint: str, position: float, velocity: float) -> None:
        """The set point is at this true position now, and moves on at this velocity."""
        index = self._joints.index(joint)
        self._goal[index], self._velocity[index] = position - self._offsets[index], velocity

    def applied(self) -> dict[str, float]:
        return dict(zip(self._joints, self._applied.tolist(), strict=True))

    def exert(self, physics: Physics) -> None:
        """Sets the torques for one step.

        Spring and damper act on the state at the step's end (stable PD), or else a light wrist would chatter.
        """
        positions = physics.positions()
        q = np.array([positions[name] for name in self._joints]) - self._offsets
        inertia = self._model.inertia(q)
        damping = 2 * np.sqrt(self._stiffness * inertia.diagonal()) + STEP * self._stiffness
        pull = self._stiffness * (self._goal - q) + damping * (self._velocity - physics.velocities(self._joints))
        torques = inertia @ np.linalg.solve(inertia + STEP * np.diag(damping), pull)
        if self._feed_forward:
            torques += self._feed_forward.torques(self._goal, self._velocity)
        self._applied = np.clip(torques, -self._model.effort, self._model.effort)
        physics.exert(self._joints, self._applied)
        self._goal += STEP * self._velocity


def arm_torques(profile: Profile, scene: Scene, offsets: Mapping[str, float]) -> ArmTorques | None:
    """None unless the scene is in torque mode."""
    if scene.motors is None or scene.motors.mode != "torque":
        return None
    return ArmTorques(profile, scene.motors.feed_forward or "model", offsets)
