"""A grasp from straight above, chosen from the hand's shape and what the camera sees. It knows nothing of the arm."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, pose, transform, unit
from grasping.geometry.shape import Shape
from grasping.planning.hand import CLOSURES, Hand

_ROOM_M = 0.035  # on each side of the object
_CLEAR_M = 0.012
_HOVER_M = 0.035
_TURN_COST, _FACING_COST = 0.012, 0.02  # metres of width, for a radian of turn and for showing one side only


@dataclass(frozen=True)
class Overhead:
    """The hand goes to `above`, and then down to `grasp`, with its fingers at `closure`."""

    above: Array
    grasp: Array
    closure: float


def from_above(hand: Hand, shape: Shape, others: Array, world_T_tool: Array, eye: Array) -> Overhead:
    """It prefers a narrow grip, a small turn, and an edge of the hand towards the `eye`, which then sees two tags."""
    if shape.width > hand.max_width:
        raise TaskFailed(Reason.TOO_WIDE, f"The object is {1e3 * shape.width:.0f} mm across")
    top, reach = shape.base[2] + shape.height, float(hand.reaches.max())
    height = max(top + hand.palm + _CLEAR_M, shape.base[2] + reach + _CLEAR_M)
    body = shape.solid[shape.solid[:, 2] > height - reach - 0.01] - shape.base
    now = np.arctan2(world_T_tool[1, 0], world_T_tool[0, 0])
    towards, neighbours = unit((eye - shape.base)[:2]), KDTree(others)
    options = []
    for turn in np.radians(np.arange(-90, 91, 7.5)):
        across = np.array([np.cos(now + turn), np.sin(now + turn), 0.0])
        width = 2 * float(np.abs(body @ across).max(initial=shape.width / 2))
        level = hand.level(width + 2 * _ROOM_M)
        grasp = pose((*shape.base[:2], height), np.column_stack([across, np.cross(-UP, across), -UP]))
        way = [transform(grasp, hand.centres[level]) + UP * rise for rise in (0.0, 0.03, 0.06, 0.1)]
        gap = min(float((neighbours.query(centres)[0] - hand.radii).min()) for centres in way)
        one_sided = abs(2 * (across[:2] @ towards) ** 2 - 1)
        if gap > _CLEAR_M / 2 and width < hand.apertures[level]:
            options.append((width + _TURN_COST * abs(turn) + _FACING_COST * one_sided, grasp, level))
    if not options:
        raise TaskFailed(Reason.NO_PATH, "The hand has no room to come down around the object")
    _, grasp, level = min(options, key=lambda option: option[0])
    start = world_T_tool[:2, 3]
    passed = KDTree(np.linspace(start, shape.base[:2], 12)).query(others[:, :2])[0] < 0.15
    clear = max(top, others[passed, 2].max(initial=0.0)) + reach + _HOVER_M
    return Overhead(pose((*shape.base[:2], clear), grasp[:3, :3]), grasp, float(CLOSURES[level]))
