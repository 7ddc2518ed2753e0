"""A Kalman filter forward and the Rauch-Tung-Striebel pass back, for a model of steady velocity."""

import numpy as np

from grasping.geometry.poses import Array


def smoothed(values: Array, period: float, seconds: float) -> Array:
    """Values at even times along the first axis. What changes within `seconds` is taken for noise.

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
