"""`displaced`, `difference` and a small linear solver, for use inside compiled loops."""

import math

import numpy as np

from grasping.compiled import compiled
from grasping.geometry.poses import Array


@compiled("f8[:, :], f8[:]")
def stepped(a_T_b: Array, step: Array) -> Array:
    """As `displaced`, by Rodrigues' formula."""
    angle, moved = max(math.sqrt(step[3] ** 2 + step[4] ** 2 + step[5] ** 2), 1e-12), np.zeros((4, 4))
    axis, cosine, sine = (step[3] / angle, step[4] / angle, step[5] / angle), math.cos(angle), math.sin(angle)
    for column in range(3):
        along = axis[0] * a_T_b[0, column] + axis[1] * a_T_b[1, column] + axis[2] * a_T_b[2, column]
        for row in range(3):
            j, k = (row + 1) % 3, (row + 2) % 3
            around = axis[j] * a_T_b[k, column] - axis[k] * a_T_b[j, column]
            moved[row, column] = cosine * a_T_b[row, column] + sine * around + (1 - cosine) * along * axis[row]
        moved[column, 3] = a_T_b[column, 3] + step[column]
    moved[3, 3] = 1.0
    return moved


@compiled("f8[:, :], f8[:, :]")
def step_between(a_T_b: Array, a_T_c: Array) -> Array:
    """As `difference`, for less than a half turn."""
    step, trace = np.zeros(6), 0.0
    for row in range(3):
        step[row], j, k = a_T_b[row, 3] - a_T_c[row, 3], (row + 1) % 3, (row + 2) % 3
        for column in range(3):
            trace += a_T_b[row, column] * a_T_c[row, column]
            step[3 + row] += (a_T_b[k, column] * a_T_c[j, column] - a_T_b[j, column] * a_T_c[k, column]) / 2
    sine = max(math.sqrt(step[3] ** 2 + step[4] ** 2 + step[5] ** 2), 1e-300)
    for row in range(3, 6):
        step[row] *= math.atan2(sine, (trace - 1) / 2) / sine
    return step


@compiled("f8[:, :], f8[:]")
def solved(matrix: Array, vector: Array) -> Array:
    """For a matrix that is symmetric and positive definite, and so needs no pivoting."""
    rows, answer, count = matrix.copy(), vector.copy(), len(vector)
    for pivot in range(count):
        for row in range(pivot + 1, count):
            factor = rows[row, pivot] / rows[pivot, pivot]
            answer[row] -= factor * answer[pivot]
            for column in range(pivot, count):
                rows[row, column] -= factor * rows[pivot, column]
    for row in range(count - 1, -1, -1):
        for column in range(row + 1, count):
            answer[row] -= rows[row, column] * answer[column]
        answer[row] /= rows[row, row]
    return answer
