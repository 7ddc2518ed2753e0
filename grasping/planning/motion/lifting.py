"""The way up for a hand that has closed on something."""

from collections.abc import Iterator

import numpy as np

from grasping.geometry.poses import UP, Array, length, rotation, shifted, unit
from grasping.geometry.support import Support
from grasping.planning.motion.collision import Collisions, Obstacles
from grasping.planning.motion.ik import can_turn, follow_line

UNDER_A_BOARD_M = 0.02  # how far a thing rises before it is drawn out
_ASIDE_M = (0.05, 0.1)
_GRAZING_M = 0.004  # any closer, and the controller's avoidance would stop the lift
_GAP_M, _SPARE_M, _MOST_RISE_M = 0.025, 0.05, 0.25


def ceiling(obstacles: Obstacles, points: Array) -> Support | None:
    """The lowest board over any of the points."""
    boards = (each for each in (obstacles.table, *obstacles.supports) if each and each.height > points[:, 2].max())
    return min((each for each in boards if each.beyond_edge(points).min() < 0), key=lambda b: b.height, default=None)


def rise_to_clear(held: Array, neighbours: Array) -> float:
    """How far a thing must rise to swing free of what stands beside it. Leaning on that, it only seems held."""
    low, high = held.min(axis=0), held.max(axis=0)
    beside = np.all((neighbours > low - _SPARE_M)[:, :2] & (neighbours < high + _SPARE_M)[:, :2], axis=1)
    return float(np.clip(neighbours[beside, 2].max(initial=-np.inf) + _GAP_M - low[2], 0.0, _MOST_RISE_M))


def way_up(
    collisions: Collisions, obstacles: Obstacles, q: Array, closure: float, held: Array, rise: float
) -> list[Array]:
    """Poses of the hand that end `rise` higher. `held` are the thing's points.

    It goes straight up if it can. Under a board it first draws the thing out, and where the arm would meet the robot's
    own body, something else or the end of its reach, it ends a little to one side.
    """
    kinematics = collisions.kinematics
    start = kinematics.set(q).pose()
    straight = [shifted(start, UP * rise)]
    if not can_turn(kinematics):
        return straight
    ways = [straight, *_aside(start, rise)]
    if (out := way_out(obstacles, start, held, np.inf)) is not None:
        low = [shifted(start, UP * UNDER_A_BOARD_M), shifted(start, UP * UNDER_A_BOARD_M + out)]
        outside = [[*low, *(shifted(at, out) for at in way)] for way in ways]
        has_room = way_out(obstacles, start, held, rise) is None  # the thing has, but the wrist may not
        ways = ways * has_room + outside
    least = min(collisions.clearance(q, closure, obstacles), _GAP_M) - 0.004
    grazing = min(least, _GRAZING_M)
    for way, gap in [(ways[0], grazing), *((way, gap) for gap in (least, grazing) for way in ways[1:])]:
        at, is_clear = [q], True
        for goal in way:
            at = follow_line(kinematics, at[-1], goal, 0.04) or [] if is_clear else []
            is_clear = bool(at) and not any(collisions.touches_itself(each, closure) for each in at)
            is_clear &= all(collisions.clearance(each, closure, obstacles) > gap for each in at)
        moved = held[:: len(held) // 100 + 1] + (way[-1] - start)[:3, 3]
        if is_clear and (way is ways[0] or np.isinf(obstacles.to_points(moved, _GAP_M)).all()):
            return way
    return ways[0]


def way_out(obstacles: Obstacles, world_T_tool: Array, held: Array, rise: float) -> Array | None:
    """The level move that takes a thing from under a board, if it has no room to rise there.

    It is through the shelf's front, or else back along the hand, whichever keeps further from other things.
    """
    board = ceiling(obstacles, held)
    if board is None or held[:, 2].max() + rise + _SPARE_M < board.height - board.thickness:
        return None
    back, sample = -unit(world_T_tool[:3, 2] * (1, 1, 0)), held[:: len(held) // 100 + 1] + UP * UNDER_A_BOARD_M
    front = np.append(board.axes[board.half_size.argmin()], 0.0)
    moves = []
    for way in (front * np.sign(front @ back), *[back] * int(abs(front @ back) > 0.7)):
        far = next((d for d in np.arange(0.05, 0.5, 0.02) if board.beyond_edge(held + d * way).min() > _GAP_M), 0.5)
        moves.append(far * way)
    shares = np.linspace(0.2, 1, 8)[:, None, None]
    return max(moves, key=lambda move: min(obstacles.to_points(sample + shares * move, _GAP_M).min(), 0.01))


def _aside(start: Array, rise: float) -> Iterator[list[Array]]:
    ahead = start[:3, 2] * (1, 1, 0)
    ahead = unit(ahead) if length(ahead) > 0.1 else np.array([1.0, 0.0, 0.0])
    for metres in _ASIDE_M:
        for turn in np.radians((0, 180, 45, -45, 90, -90, 135, -135)):
            yield [shifted(start, UP * rise / 3), shifted(start, UP * rise + metres * rotation(UP * turn) @ ahead)]
