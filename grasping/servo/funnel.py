"""Shapes the last stretch of an approach, so that the hand lines up before it goes in."""

import numpy as np

from grasping.geometry.poses import Array, difference, length, shifted

_ALIGNED_M = 0.004
_STEEPNESS = 5.0  # metres held back for each metre off the line
_REACH = 0.06  # turns an angle into the metres that a fingertip is off


def funnel_goal(world_T_tool: Array, world_T_grasp: Array, standoff: float, turn_share: float = 1.0) -> Array:
    """The point on the approach line, up to `standoff` before the grasp, that the hand's alignment has earned.

    `turn_share` is how much its orientation counts.
    """
    error, approach = difference(world_T_tool, world_T_grasp), world_T_grasp[:3, 2]
    off_line = length(error[:3] - approach * (error[:3] @ approach)) + turn_share * _REACH * length(error[3:])
    return shifted(world_T_grasp, -approach * np.clip(_STEEPNESS * (off_line - _ALIGNED_M), 0.0, standoff))
