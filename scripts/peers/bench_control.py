"""MBot's hand goes to drawn poses. Pink has one frame task on the same model, and the same limits as we have."""

from collections.abc import Iterator
from pathlib import Path

import coal
import numpy as np
import pink
import pinocchio as pin
from pink.barriers import SelfCollisionBarrier
from pink.limits import AccelerationLimit, ConfigurationLimit, VelocityLimit
from timing import Row, Stopwatch

from grasping.geometry.poses import Array, difference, displaced, length, pose
from grasping.geometry.support import Support
from grasping.perception.hand.filter import HandFilter
from grasping.planning.motion.collision import Collisions, Obstacles
from grasping.robot.kinematics import TOOL, Correction, Kinematics
from grasping.robot.loading import load_profile
from grasping.servo.limits import clearance
from grasping.servo.pose import PoseTask
from grasping.servo.solver import solve

GOALS, STEPS = 12, 90
NEAREST_PAIRS = 4  # that Pink turns into constraints. It measures every pair, however many it keeps


class Ours:
    """A frame comes with every other step, as MBot's do, and its pose goes through the Kalman filter."""

    def __init__(self, q: Array, obstacles: Obstacles | None) -> None:
        self.profile = profile = load_profile("mbot")
        self.kinematics, self.hand = Kinematics(profile), HandFilter(profile)
        self.guard, self.obstacles = Collisions(profile, Correction()), obstacles
        self.q, self.velocity, self.free = q, 0 * q, self.kinematics.mask(self.kinematics.arm)

    def step(self, goal: Array, seen: Array | None) -> None:
        if seen is not None and self.hand.fuse(0.0, self.q, seen, 1e-7 * np.eye(6)):
            self.kinematics.correct(self.hand.correction)
        limits = [clearance(*self.guard.gaps(self.q, 0.0, self.obstacles))] if self.obstacles else []
        self.velocity = solve(self.kinematics.set(self.q), [PoseTask(goal)], self.free, self.velocity, limits)
        self.q = self.q + self.velocity * self.profile.period


class Peer:
    """Within the joints' ranges, speeds and accelerations. Given a table, it keeps clear of that and of itself."""

    def __init__(self, q: Array, table: Support | None) -> None:
        guard = Collisions(load_profile("mbot"), Correction())
        self.kinematics, model = guard.kinematics.set(q), guard.kinematics.model
        acceleration = np.full(model.nv, guard.kinematics.acceleration.max())
        acceleration[guard.kinematics.columns] = guard.kinematics.acceleration
        self.limits = [ConfigurationLimit(model), VelocityLimit(model), AccelerationLimit(model, acceleration)]
        self.task, self.barriers, shapes = pink.FrameTask(TOOL, 1.0, 0.2, gain=0.15), [], {}
        if table:
            geometry, arm = guard._geometry, set(model.subtrees[guard.kinematics.first_arm_joint])
            place, box = pin.SE3(pose((*table.centre, table.height / 2))), coal.Box(*2 * table.half_size, table.height)
            last = geometry.addGeometryObject(pin.GeometryObject("table", 0, 0, place, box))
            for index in (index for index in range(last) if geometry.geometryObjects[index].parentJoint in arm):
                geometry.addCollisionPair(pin.CollisionPair(index, last))
            shapes = {"collision_model": geometry, "collision_data": geometry.createData()}
            self.barriers = [SelfCollisionBarrier(NEAREST_PAIRS, gain=6.0, safe_displacement_gain=0.0, d_min=0.004)]
        self.configuration = pink.Configuration(model, model.createData(), guard.kinematics._packed.copy(), **shapes)

    def step(self) -> None:
        period, limits = self.kinematics.profile.period, {"limits": self.limits, "barriers": self.barriers}
        velocity = pink.solve_ik(self.configuration, [self.task], period, "daqp", 1e-6, safety_break=False, **limits)
        self.configuration.integrate_inplace(velocity, period)
        self.limits[-1].set_last_integration(velocity, period)


def rows(data: Path) -> Iterator[Row]:
    table = Support(0.74, np.array([load_profile("mbot").grid.table_edge + 0.4, 0]), np.eye(2), np.array([0.4, 0.6]), 0)
    yield race("Control step with the estimator and the joints' limits", None)
    yield race("Control step that also keeps clear of the table and the robot", table)


def race(work: str, table: Support | None) -> Row:
    profile, rng = load_profile("mbot"), np.random.default_rng(0)
    true = Kinematics(profile)
    rest = true.with_arm(np.zeros(len(profile.joints)), profile.poses["rest"])
    ours, peer = Ours(rest, table and Obstacles(table, np.zeros((0, 3)))), Peer(rest, table)
    start, watches, misses = true.set(rest).pose(), (Stopwatch(), Stopwatch()), []
    for _ in range(GOALS):
        goal = displaced(start, rng.uniform(-1, 1, 6) * ([0.04] * 3 + [0.15] * 3))
        peer.task.set_target(pin.SE3(goal))
        for step in range(STEPS):
            seen = displaced(true.set(ours.q).pose(profile.markers.link), rng.normal(0, 1e-4, 6))
            watches[0](ours.step, goal, None if step % 2 else seen)
        for _ in range(STEPS):
            watches[1](peer.step)
        ends = true.set(ours.q).pose(), peer.configuration.get_transform_frame_to_world(TOOL).np
        misses.append([1e3 * length(difference(end, goal)[:3]) for end in ends])
    accuracy = "It ends {:.2f} mm off at worst, and Pink, which gets no noise, {:.2f} mm.".format(
        *np.max(misses, axis=0)
    )
    return Row(work, watches[0].mean, "Pink with DAQP and the same limits", watches[1].mean, 1.5, accuracy)
