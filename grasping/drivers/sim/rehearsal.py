"""A simulator in which grasps are tried off the clock and undone, to learn from. Nothing that steers may use it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from grasping.drivers.sim.driver import Simulator
from grasping.drivers.sim.motors import Motors
from grasping.drivers.sim.referee import HELD_M
from grasping.geometry.poses import Array, pose
from grasping.robot.kinematics import Kinematics

_APPROACH_S, _CLOSING_S, _STAGE_S = 0.2, 0.15, 0.3
_MOST_CLOSING_S = 2.0


class Rehearsal(Simulator):
    @cached_property
    def _speeds(self) -> Array:
        return Kinematics(self._profile).speed

    def holds(self, start: Array, grasp: Array, lift: Sequence[Array], opening: float) -> bool:
        """Whether the arm, going through these configurations, ends with an object that passes the rule `held`."""
        profile, gripper, motors = self._profile, self._profile.gripper, self._motors
        fingers = dict.fromkeys(gripper.driven, gripper.position(opening))
        fingers |= dict.fromkeys(gripper.tips, gripper.tip_ratio * gripper.position(opening))
        fingers |= {name: mimic.of(fingers[mimic.leader]) for name, mimic in self._physics.world.mimics.items()}
        try:
            with self._physics.rewound():
                self._physics.start_at(self._true(dict(zip(profile.joints, start.tolist(), strict=True))) | fingers)
                self._motors = Motors(profile, self._physics, takes_velocities=True, closure=opening)
                self._move(start, grasp, _APPROACH_S)
                self._close()
                for here, there in zip([grasp, *lift], lift, strict=False):
                    self._move(here, there, _STAGE_S)
                    if not any(self._referee.in_hand(item.name) for item in self._items):
                        return False
                self._referee.target = max((item.name for item in self._items), key=self._referee.rise)
                if self._referee.lift() < HELD_M:
                    return False
                for index, item in enumerate(self._items):  # what lies on the table costs most of a step's time
                    if item.mass and self._referee.rise(item.name) == 0 and self._physics.supports(item.name):
                        self._physics.put_item(item.name, pose((0, 0, 50 + index)))
                return self._bears_shaking()
        finally:
            self._motors = motors

    def _move(self, start: Array, end: Array, seconds: float) -> None:
        period = self._profile.period
        ticks = round(max(seconds, 1.2 * np.max(np.abs(end - start) / self._speeds)) / period)
        for share in np.diff(1 - np.cos(np.linspace(0, np.pi, ticks + 1))) / 2:
            self._motors.command(dict(zip(self._profile.joints, (end - start) * share / period, strict=True)))
            self._run(period, {})
        self._motors.stop()

    def _close(self) -> None:
        gripper, before = self._profile.gripper, np.inf
        self._motors.grip(1.0)
        for _ in range(round(_MOST_CLOSING_S / _CLOSING_S)):
            self._run(_CLOSING_S, {})
            closure = gripper.closure(self._physics.positions()[gripper.driven[0]])
            is_curling = gripper.tips and gripper.closure(self._motors.tendon) < 0.99
            if abs(closure - before) < 0.02 and not is_curling:
                return
            before = closure
