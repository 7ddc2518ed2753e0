"""Plans how to set a held object down upright at a given spot."""

from dataclasses import dataclass

import numpy as np

from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, inverse, pose, rotation, shifted, transform
from grasping.geometry.shape import Shape
from grasping.planning.collision import Collisions, Obstacles
from grasping.planning.ik import follow_line, solve_ik
from grasping.planning.path import plan_path
from grasping.planning.sight import Sightlines

HOVER = 0.05
RETREAT = 0.1
_TURNS_DEG = (0, 15, -15, 30, -30, 45, -45, 60, -60)


@dataclass(frozen=True)
class Placing:
    """`path` ends `HOVER` above `world_T_tool`, where the object stands on the table."""

    world_T_tool: Array
    path: list[Array]


def plan_placing(
    collisions: Collisions,
    obstacles: Obstacles,
    q: Array,
    closure: float,
    shape: Shape,
    world_T_grasp: Array,
    spot: Array,
) -> Placing:
    """`shape` stands on the table with the hand closed on it at `world_T_grasp`. `spot` is where its base is to go."""
    table, kinematics = obstacles.table, collisions.kinematics
    spot = np.append(spot[:2], shape.base[2])
    if table is None or table.beyond_edge(spot) > -shape.width / 2:
        raise TaskFailed(Reason.UNREACHABLE, "The place is not on the table")
    sightlines, blocked = Sightlines(kinematics, q), False
    for must_see in (True, False):
        for turn in np.radians(_TURNS_DEG):
            move = pose(spot, rotation(UP * turn)) @ inverse(pose(shape.base))
            world_T_tool = move @ world_T_grasp
            hover = shifted(world_T_tool, UP * HOVER)
            gaze = sightlines.gaze([hover, world_T_tool], spot, obstacles)
            above = solve_ik(kinematics, hover, q) if gaze or not must_see else None
            down = None if above is None else follow_line(kinematics, above, world_T_tool)
            away = down and follow_line(kinematics, down[-1], shifted(world_T_tool, -RETREAT * world_T_tool[:3, 2]))
            if above is None or not down or not away:
                continue
            blocked = True
            neighbours = Obstacles(None, obstacles.points)
            if neighbours.to_points(transform(move, shape.solid), 0.02).min() < 0.01:
                continue
            gaps = [collisions.clearance(at, 0.5 * closure, neighbours) for at in down + away]
            gaps += [collisions.clearance(at, closure, obstacles, "links") for at in down + away]
            if gaze:
                above[kinematics.head] = gaze.head
            path = plan_path(collisions, obstacles, q, above, closure) if min(gaps) > 0.005 else None
            if path:
                return Placing(world_T_tool, path)
    if blocked:
        raise TaskFailed(Reason.NO_PATH, "Something stands at the place, or in the way to it")
    raise TaskFailed(Reason.UNREACHABLE, "The place is beyond the arm's reach")
