"""Plans the way to a grasp that is given, with no search for a better one."""

from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, shifted
from grasping.planning.candidates import Grasp
from grasping.planning.collision import Collisions, Obstacles
from grasping.planning.ik import solutions
from grasping.planning.path import plan_path
from grasping.planning.selection import Plan
from grasping.planning.sight import Sightlines

_RAISE = 0.015  # the pregrasp is reached blind, so it keeps further from the table


def plan_fixed(collisions: Collisions, obstacles: Obstacles, q: Array, grasp: Grasp, distance: float) -> Plan:
    kinematics, standoff = collisions.kinematics, distance + grasp.depth
    pregrasp, start = shifted(grasp.backed_off(standoff), UP * _RAISE), q.copy()
    gaze = Sightlines(kinematics, q).gaze([pregrasp], grasp.world_T_tool[:3, 3], Obstacles(None, obstacles.points[:0]))
    start[kinematics.head] = gaze.head if gaze else 0.0
    goals = list(solutions(kinematics, pregrasp, start, restarts=3))
    for goal in goals:
        path = plan_path(collisions, obstacles, q, goal, 0.0)
        if path:
            return Plan(grasp, standoff, 0.0, path)
    if goals:
        raise TaskFailed(Reason.NO_PATH, "No clear path leads to the fixed pregrasp")
    raise TaskFailed(Reason.UNREACHABLE, "The arm cannot reach the fixed pregrasp")
