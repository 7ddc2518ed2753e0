"""From wanted changes of the errors to joint motions: weighted least squares, one priority after another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular

from grasping.geometry.poses import Array
from grasping.servo.uncalibrated.goal import Goal

_NOISE_PX = 0.1  # in each row of a measured column: an effect no larger than this is not believed
_SVD_DAMPING = 2.0  # pixels a radian


def _by_qr(matrix: Array) -> Array:
    orthogonal, triangle = qr(matrix, mode="economic")
    least = 1e-9 * np.eye(len(triangle)) * (np.abs(np.diag(triangle)) < 1e-9)
    return np.asarray(solve_triangular(triangle + least, orthogonal.T))


def _by_svd(matrix: Array) -> Array:
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray(right.T * (values / (values**2 + _SVD_DAMPING**2)) @ left.T)


SOLVERS: dict[str, Callable[[Array], Array]] = {"pinv": np.linalg.pinv, "qr": _by_qr, "svd": _by_svd}


@dataclass(frozen=True)
class Inverse:
    """`gain` turns a change of the errors into one of the joints. The columns of `free` change no error.

    `condition` is the worst priority's condition number, and `explored_condition` what it was before any update.
    """

    gain: Array
    free: Array
    condition: float
    explored_condition: float


def invert(jacobian: Array, explored: Array, amplitudes: Array, goal: Goal, solver: str = "svd") -> Inverse:
    """Each priority, from 1 on, uses only the motions that leave the earlier ones alone.

    Which motions matter is read from the `explored` Jacobian. Two cameras give four rows for a point's three
    motions, and after updates those rows disagree a little, as if there were a fourth.
    """
    weights, priorities = goal.weights, goal.priorities
    gain, free = np.zeros(jacobian.T.shape), np.eye(jacobian.shape[1])
    still, conditions = free, [(1.0, 1.0)]
    for priority in np.unique(priorities[weights > 0]):
        rows = (priorities == priority) & (weights > 0)
        useful, idle = _split(
            explored[rows], still, amplitudes, goal.most_motions(priority) - len(free) + free.shape[1]
        )
        if not useful.size:
            continue
        scale = (weights[rows] / weights[rows].max())[:, None]
        weighted, measured = scale * jacobian[rows], scale * explored[rows]
        motions = free @ useful
        inverse = motions @ SOLVERS[solver](weighted @ motions)
        gain = gain + inverse @ (scale * np.eye(len(rows))[rows] - weighted @ gain)
        conditions.append((np.linalg.cond(weighted @ motions), np.linalg.cond(measured @ still @ useful)))
        free, still = free @ idle - inverse @ weighted @ free @ idle, still @ idle
    now, then = np.minimum(np.max(conditions, axis=0), 1e9)
    return Inverse(gain, still, float(now), float(then))


def _split(rows: Array, basis: Array, amplitudes: Array, most: float) -> tuple[Array, Array]:
    """The combinations of the basis that show in these rows at the size of an exploring motion, and the others."""
    if not basis.size:
        return np.zeros((0, 0)), np.zeros((0, 0))
    directions = np.linalg.svd(rows @ basis)[2].T
    motions = basis @ directions
    shown = np.linalg.norm(rows @ motions, axis=0) / np.linalg.norm(motions / amplitudes[:, None], axis=0)
    useful = (shown > _NOISE_PX * np.sqrt(len(rows))) & (np.arange(len(shown)) < most)
    return directions[:, useful], directions[:, ~useful]
