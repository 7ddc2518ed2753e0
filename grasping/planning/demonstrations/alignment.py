"""Aligns demonstrations of different lengths and paces by dynamic time warping, and smooths them."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist

from grasping.geometry.poses import Array

_SAMPLES = 300  # warping takes the square of its length, so it is done on this many and interpolated
_BLUR = 3.0


def resampled(times: Array, values: Array, at: Array) -> Array:
    columns = values.reshape(len(times), -1).T
    return np.column_stack([np.interp(at, times, column) for column in columns]).reshape(len(at), *values.shape[1:])


def pairs(one: Array, other: Array) -> Array:
    """Rows of indices into both, from their starts to their ends."""
    costs = cdist(one.reshape(len(one), -1), other.reshape(len(other), -1), "sqeuclidean")
    totals = np.full((len(one) + 1, len(other) + 1), np.inf)  # of the cheapest way to each pair, counted from 1
    totals[0, 0] = 0.0
    for row, cost in enumerate(costs):  # a way comes down into the row at some column, and then runs along it
        run = np.cumsum(cost)
        totals[row + 1, 1:] = run + np.minimum.accumulate(np.minimum(totals[row, 1:], totals[row, :-1]) + cost - run)
    way = [costs.shape]
    while way[-1] != (1, 1):
        row, column = way[-1]
        way.append(min(((row - 1, column - 1), (row - 1, column), (row, column - 1)), key=totals.__getitem__))
    return np.array(way[::-1]) - 1


def align(times: Sequence[Array], paths: Sequence[Array], count: int) -> tuple[Array, Array]:
    """`count` even times at the demonstrations' mean pace, and each path at its own matching moments."""
    grids = [np.linspace(each[0], each[-1], _SAMPLES) for each in times]
    coarse = np.array([resampled(*parts) for parts in zip(times, paths, grids, strict=True)])
    usual = coarse[np.argmin([np.abs(coarse - each).sum() for each in coarse])]
    moments = []
    for grid, path in zip(grids, coarse, strict=True):
        # A person is a little to one side for a while, which must not be taken for being early or late.
        here, there = pairs(*(each - np.linspace(each[0], each[-1], _SAMPLES).mean(axis=0) for each in (usual, path))).T
        matched = np.bincount(here, grid[there]) / np.bincount(here)
        matched[[0, -1]] = grid[[0, -1]]
        mirrored = np.pad(matched, 20, "reflect", reflect_type="odd")
        moments.append(gaussian_filter1d(mirrored, _BLUR)[20:-20])
    pace = np.mean([each - each[0] for each in moments], axis=0)
    even = np.linspace(0, pace[-1], count)
    return even, np.array(
        [resampled(t, path, np.interp(even, pace, m)) for t, path, m in zip(times, paths, moments, strict=True)]
    )


def smoothed(values: Array, period: float, seconds: float) -> Array:
    """A Kalman filter forward and the Rauch-Tung-Striebel pass back, for a model of steady velocity.

    Values are at even times along the first axis. What changes within `seconds` is taken for noise.
    Every column has the same model, and so the same gains.
    """
    measured = values.reshape(len(values), -1)
    advance = np.array([[1.0, period], [0.0, 1.0]])
    wander = period / seconds**4 * np.array([[period**3 / 3, period**2 / 2], [period**2 / 2, period]])
    state, covariance = np.array([measured[0], 0 * measured[0]]), np.diag([1e4, 1e4 / seconds**2])
    states, backs = [], []
    for row in measured:
        gain = covariance[:, :1] / (covariance[0, 0] + 1)
        state, covariance = state + gain * (row - state[0]), covariance - gain * covariance[0]
        ahead = advance @ covariance @ advance.T + wander
        states.append(state)
        backs.append(np.linalg.solve(ahead, advance @ covariance).T)
        state, covariance = advance @ state, ahead
    for index in range(len(states) - 2, -1, -1):
        states[index] = states[index] + backs[index] @ (states[index + 1] - advance @ states[index])
    return np.array(states)[:, 0].reshape(values.shape)
