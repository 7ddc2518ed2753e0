"""Tells the robot's own body from the rest of a point cloud."""

import numpy as np
from scipy.spatial.distance import cdist

from grasping.geometry.poses import Array
from grasping.perception.view import View
from grasping.robot.kinematics import Kinematics
from grasping.robot.spheres import cover


class OwnBody:
    """The body as it was in one view. `slack` is how far from the model the true arm may be."""

    def __init__(self, kinematics: Kinematics, view: View, slack: float) -> None:
        spheres = cover(kinematics)
        self._centres = spheres.placed(kinematics.set(view.q, view.closure))
        self._reach = spheres.radii + np.where(spheres.on_arm, slack, 0.0)
        self._joints = spheres.joints

    def contains(self, points: Array) -> Array:
        inside = np.zeros(len(points), bool)
        for joint in np.unique(self._joints):
            centres, reach = self._centres[self._joints == joint], self._reach[self._joints == joint]
            low, high = (centres - reach[:, None]).min(axis=0), (centres + reach[:, None]).max(axis=0)
            near = np.flatnonzero((points[:, 0] > low[0]) & (points[:, 0] < high[0]))
            near = near[np.all((points[near] > low) & (points[near] < high), axis=1)]
            inside[near] |= (cdist(points[near], centres) < reach).any(axis=1)
        return inside

    def without(self, points: Array) -> Array:
        return np.asarray(points[~self.contains(points)])
