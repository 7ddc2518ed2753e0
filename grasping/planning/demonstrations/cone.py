"""A second-order cone program: the least weighted sum of lengths, within named linear limits. Clarabel solves it."""

from collections.abc import Mapping, Sequence
from types import SimpleNamespace

import clarabel
import numpy as np

from grasping.geometry.poses import Array

Length = tuple[float, Array, Array]  # a weight w, and the A and b of w ‖A x - b‖
Limit = tuple[Array, Array, Array]  # the A, low and high of low ≤ A x ≤ high

_SETTINGS = clarabel.DefaultSettings()
_SETTINGS.verbose = _SETTINGS.iterative_refinement_enable = False
_SETTINGS.tol_gap_abs = _SETTINGS.tol_gap_rel = _SETTINGS.tol_feas = 1e-5
_SETTINGS.max_threads = 1


def least_lengths(lengths: Sequence[Length], limits: Mapping[str, Limit]) -> Array | None:
    """The best x, or None if no x keeps all the limits."""
    rows, low, high = (np.concatenate(parts) for parts in zip(*limits.values(), strict=True))
    bounds = np.concatenate([high, -low])
    sides = np.vstack([rows, -rows])[np.isfinite(bounds)]
    count, total = rows.shape[1], rows.shape[1] + len(lengths)
    matrix = np.zeros((len(sides) + sum(len(b) + 1 for _, _, b in lengths), total))
    right, at = np.zeros(len(matrix)), len(sides)
    matrix[:at, :count], right[:at] = sides, bounds[np.isfinite(bounds)]
    for index, (_, a, b) in enumerate(lengths):
        matrix[at, count + index] = -1
        matrix[at + 1 : at + 1 + len(b), :count], right[at + 1 : at + 1 + len(b)] = a, b
        at += len(b) + 1
    cones = [clarabel.NonnegativeConeT(len(sides)), *(clarabel.SecondOrderConeT(len(b) + 1) for _, _, b in lengths)]
    costs = np.append(np.zeros(count), [weight for weight, _, _ in lengths])
    solver = clarabel.DefaultSolver(_sparse(np.zeros((total, total))), costs, _sparse(matrix), right, cones, _SETTINGS)
    solution = solver.solve()
    return np.array(solution.x[:count]) if str(solution.status).endswith("Solved") else None


def _sparse(matrix: Array) -> SimpleNamespace:
    """What Clarabel reads of a compressed-column matrix. SciPy's takes longer to check itself than this to solve."""
    columns, rows = np.nonzero(matrix.T)
    starts = np.searchsorted(columns, np.arange(matrix.shape[1] + 1))
    data = matrix[rows, columns].tolist()
    return SimpleNamespace(
        shape=matrix.shape, data=data, indices=rows.tolist(), indptr=starts.tolist(), has_canonical_format=True
    )


def conflict(lengths: Sequence[Length], limits: Mapping[str, Limit]) -> list[str]:
    """Some limits that cannot be kept together, though without any one of them the others can. Later ones go first."""
    kept = dict(limits)
    for name in reversed(list(limits)):
        others = {key: limit for key, limit in kept.items() if key != name}
        if others and least_lengths(lengths, others) is None:
            kept = others
    return list(kept)
