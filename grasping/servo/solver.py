"""The one quadratic program. It sums the tasks, stacks the limits, and knows none of them by name."""

from collections.abc import Sequence
from ctypes import c_int

import daqp
import numpy as np

from grasping.geometry.poses import Array
from grasping.robot.kinematics import Kinematics
from grasping.servo.limits import velocity_bounds
from grasping.servo.task import Inequalities, Task

_DAMPING = 1e-4  # slows the arm near a singularity, where it would otherwise race or halt
_SLACK_COST = 1e3  # inequalities bend only if the joints' own limits leave no other way


def solve(
    kinematics: Kinematics,
    tasks: Sequence[Task],
    free: Array,
    previous: Array,
    limits: Sequence[Inequalities] = (),
    period: float | None = None,
) -> Array:
    """Velocities v that minimise Σ ‖w (J v - rate(e))‖². Joints that are not `free` come to rest.

    `period` is the time since `previous`, if that is not the profile's.
    """
    count = len(previous)
    hessian, gradient = _DAMPING * np.eye(count + 1), np.zeros(count + 1)
    hessian[count, count] = _SLACK_COST
    for task in tasks:
        error = task.error(kinematics)
        weight = np.broadcast_to(task.weight, error.shape)
        jacobian = weight[:, None] * task.jacobian(kinematics)
        hessian[:count, :count] += jacobian.T @ jacobian
        gradient[:count] -= jacobian.T @ (weight * task.rate(error))

    # Asking for more than a joint can give would bend the path, so the whole request is slowed instead.
    wanted = -np.linalg.solve(hessian[:count, :count][np.ix_(free, free)], gradient[:count][free])
    gradient /= max(1.0, float(np.max(np.abs(wanted) / kinematics.speed[free], initial=0.0)) / 1.5)

    lowest, highest = velocity_bounds(kinematics, previous, period or kinematics.profile.period)
    braking = np.clip(0.0, lowest, highest)
    lowest, highest = np.where(free, lowest, braking), np.where(free, highest, braking)
    matrix = np.vstack([np.zeros((0, count)), *(limit.matrix for limit in limits)])
    rows = np.column_stack([matrix, np.ones(len(matrix))])
    lower = np.concatenate([lowest, [0.0], *(limit.least for limit in limits)])
    upper = np.concatenate([highest, np.full(1 + len(rows), 1e30)])
    solution, _, status, _ = daqp.solve(hessian, gradient, rows, upper, lower, np.zeros(len(lower), c_int))
    solved = status > 0 and np.isfinite(solution).all()
    return np.asarray(np.clip(solution[:count], lowest, highest) if solved else braking)
