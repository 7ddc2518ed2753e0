"""Where to drive the base so that the target lies in the arm's best reach."""

import numpy as np

from grasping.geometry.poses import Array, length, transform
from grasping.planning.collision import Collisions, Obstacles
from grasping.planning.path import is_clear

_MARGIN = 0.045
_WORTH_DRIVING_M = 0.04


def plan_drive(collisions: Collisions, obstacles: Obstacles, q: Array, target: Array) -> list[Array] | None:
    """Waypoints that bring `target` onto the grid's middle, or as near as the table lets the base come."""
    kinematics = collisions.kinematics.set(q)
    world_T_base = kinematics.base_pose()
    middle = transform(world_T_base, np.array([*kinematics.profile.grid.in_base((0.0, 0.08)), 0.0]))
    ahead, left = world_T_base[:2, 0], world_T_base[:2, 1]
    wanted = (target - middle)[:2]
    needed = min(_MARGIN, collisions.clearance(q, 0.0, obstacles, "robot") - 0.015)

    def valid(at: Array) -> bool:
        return collisions.clearance(at, 0.0, obstacles, "robot") >= needed

    for forward in np.arange(wanted @ ahead, min(wanted @ ahead, 0.0) - 0.1, -0.02):
        goal = q.copy()
        goal[:2] += forward * ahead + (wanted @ left) * left
        if length(goal - q) > _WORTH_DRIVING_M and valid(goal) and is_clear(valid, q, goal):
            return [q, goal]
        if length(goal - q) <= _WORTH_DRIVING_M:
            break
    return None
