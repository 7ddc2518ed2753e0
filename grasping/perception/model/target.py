"""A target that is followed by its known model, in the world frame, while the robot and its camera move."""

from dataclasses import replace

import numpy as np

from grasping.geometry.poses import UP, Array, difference, inverse, length, pose, rotation_between
from grasping.geometry.shape import Shape
from grasping.geometry.table import Table
from grasping.perception.body import OwnBody
from grasping.perception.model.fit import Belief
from grasping.perception.model.recognition import Recognised, model_of
from grasping.perception.model.tracker import LIKELY, Match, ModelTracker, match
from grasping.perception.tracking import Target
from grasping.perception.view import View

# Standard deviations of what the object seems to do between frames: in any case, and as shares of the camera's motion.
_CREEP = np.array([0.001] * 3 + [0.003] * 3)
_SLIP = 0.04
_GONE_AFTER = 4
_LEAST_VISIBLE = 0.35
_FARTHEST_JUMP_M = 0.15


class ModelTarget(Target):
    """A Kalman filter whose update is the tracker's own optimisation, so that a sliver of outline still helps."""

    def __init__(self, sighting: Recognised, table: Table, others: Array) -> None:
        super().__init__(sighting.found, table, others)
        self.name, self.known, self.model = sighting.name, sighting.known, model_of(sighting.known)
        self._tracker = ModelTracker(self.model, sighting.match.belief.camera_T_object)
        self._probes = self.model.surface(0.02)
        self._first, self._ground = sighting.world_T_object, table
        self._take(sighting.view, sighting.match)
        self.world_T_planned = self.world_T_object
        self.observe(sighting.view, None)

    @property
    def at_most(self) -> Shape:
        return self.shape

    @property
    def ground(self) -> Table:
        """The table's height is known only from the object, and so gets better as that does."""
        return self._ground

    @property
    def gone(self) -> bool:
        return self._misses >= _GONE_AFTER

    @property
    def sights(self) -> Array:
        return np.array([self.shape.base, self.shape.base + (0, 0, self.shape.height)])

    @property
    def upright(self) -> Array:
        """`world_T_object` without the little tilt that it seems to have."""
        turn = self.world_T_object[:3, :3]
        return pose(self.world_T_object[:3, 3], rotation_between(turn[:, 2], UP) @ turn)

    def carried(self, world_T_tool: Array, time: float, lead: float = 0.0) -> Array:
        return np.asarray(self.world_T_object @ inverse(self.world_T_planned) @ world_T_tool)

    def observe(self, view: View, body: OwnBody | None) -> None:
        prior, hidden = self._expected(view, self.world_T_object), body.hides if body else None
        found = self._tracker.track(view.frame.rgb, view.camera, prior, hidden)
        if found and _is_plausible(view, found, self.world_T_object):
            self._misses = 0
            self._take(view, found)
        elif self._visible(view, body, prior.camera_T_object) > _LEAST_VISIBLE:
            self._misses += 1

    def look_at(self, view: View, body: OwnBody, poses: list[Array]) -> Array | None:
        """`world_T_object` near the one of these poses that the view bears out best, or None if it bears out none."""
        self._covariance += np.diag([0.01**2] * 3 + [0.0] * 3) + self._turnable(0.15)
        priors = [self._expected(view, world_T_object) for world_T_object in poses]
        tries = (match(self.model, view.frame.rgb, view.camera, prior, 12, None, body.hides) for prior in priors)
        found = max(tries, key=lambda found: found.merit)
        return view.world_T_camera @ found.belief.camera_T_object if found.support >= LIKELY else None

    def _expected(self, view: View, world_T_object: Array) -> Belief:
        motion = difference(view.world_T_camera, self._world_T_camera)
        lever = length(world_T_object[:3, 3] - view.eye)
        slip = _SLIP * np.repeat([length(motion[:3]) + 0.5 * lever * length(motion[3:]), length(motion[3:]) / 2], 3)
        covariance = self._covariance + np.diag((_CREEP + slip) ** 2 * (1 + self._misses))
        turn = np.kron(np.eye(2), view.world_T_camera[:3, :3])
        return Belief(inverse(view.world_T_camera) @ world_T_object, turn.T @ np.linalg.inv(covariance) @ turn)

    def _turnable(self, radians: float) -> Array:
        return np.diag([0.0] * 3 + [radians**2] * 2 + [0.0 if self.known.round else radians**2])

    def _take(self, view: View, found: Match) -> None:
        turn, world_T_object = (
            np.kron(np.eye(2), view.world_T_camera[:3, :3]),
            view.world_T_camera @ found.belief.camera_T_object,
        )
        self._covariance = turn @ np.linalg.inv(found.belief.information) @ turn.T
        if self.known.round:  # its turn about its own axis cannot be seen, and must not wander
            upright = rotation_between(self._first[:3, 2], world_T_object[:3, 2]) @ self._first[:3, :3]
            world_T_object = pose(world_T_object[:3, 3], upright)
            self._covariance[5], self._covariance[:, 5], self._covariance[5, 5] = 0, 0, 1e-6
        self.world_T_object, self._world_T_camera = world_T_object, view.world_T_camera
        self.offset = world_T_object[:3, 3] - self._first[:3, 3]
        self._ground = replace(self.table, height=float(world_T_object[2, 3]))

    def _visible(self, view: View, body: OwnBody | None, camera_T_object: Array) -> float:
        """The share of the object that the view should show."""
        points = self._probes @ camera_T_object[:3, :3].T + camera_T_object[:3, 3]
        inside = view.camera.border_distance(view.camera.project(points)) > 0
        return float(np.mean(inside & ~body.hides(points) if body else inside))


def _is_plausible(view: View, found: Match, before: Array) -> bool:
    """A search of the whole image may find its twin, or something else that fits."""
    now = view.world_T_camera @ found.belief.camera_T_object
    change = now[:3, 3] - before[:3, 3]
    return length(change) < _FARTHEST_JUMP_M and abs(change[2]) < 0.03 and now[2, 2] > 0.97
