"""How features move with the joints: measured by central differences, and kept up by damped Broyden updates."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from grasping.geometry.poses import Array, length

DEPTH_PX_PER_M = 500.0  # so that a step away counts about as much as one across, at a metre from a usual lens
DAMPING = 0.5
_STILL_PX = 0.7  # a feature that no exploring motion moves by more stands in the scene, and is not the robot's
_LEAST_MOVE = 0.6  # of an exploring motion: a shorter one would teach mostly noise
_JUMP_PX = 6.0
_NUDGE_RAD = 1e-4

# For each name, rows of u, v and depth, all in pixels. A depth that is not known is NaN.
Features = Mapping[str, Array]


@dataclass(frozen=True)
class Sighting:
    stamp: float
    q: Array
    features: Features


class JacobianEstimate:
    """It is of the features and not of a task's errors, so it outlives a change of task.

    `amplitudes` are the radians by which each joint was explored. They are the scale in which motions are compared.
    """

    def __init__(self, joints: int) -> None:
        self.amplitudes = np.full(joints, 0.02)
        self._measured: dict[str, Array] = {}
        self._updated: dict[str, Array] = {}
        self._explored: dict[str, Array] = {}
        self._moves: dict[str, bool] = {}
        self._last: Sighting | None = None

    def unexplored(self, names: Collection[str]) -> Array:
        """True for the joints whose effect on one of these features is unknown."""
        none = np.zeros(len(self.amplitudes), bool)
        return ~np.all([~none, *(self._explored.get(name, none) for name in names)], axis=0)

    def forget(self, name: str) -> None:
        for table in (self._measured, self._updated, self._explored, self._moves):
            table.pop(name, None)
        self._last = None

    def moves(self, name: str) -> bool:
        return self._moves.get(name, False)

    def measure(self, joint: int, low: Sighting, high: Sighting) -> float:
        """Sets a joint's column from two sightings that differ in it. Gives the fastest feature's pixels a radian."""
        turn, fastest = float(high.q[joint] - low.q[joint]), 0.0
        self.amplitudes[joint] = abs(turn) / 2
        for name in high.features.keys() & low.features.keys():
            moved = np.nan_to_num(high.features[name] - low.features[name])
            for table in (self._measured, self._updated):
                table.setdefault(name, np.zeros((*moved.shape, len(self.amplitudes))))[..., joint] = moved / turn
            self._explored.setdefault(name, np.zeros(len(self.amplitudes), bool))[joint] = True
            self._moves[name] = np.abs(self._measured[name][:, :2] * self.amplitudes).max() > _STILL_PX
            fastest = max(fastest, float(np.linalg.norm(moved, axis=1).max()) / abs(turn))
        self._last = None
        return fastest

    def update(self, sighting: Sighting) -> float | None:
        """Broyden: J += α (Δs - J Δq) Δqᵀ / ΔqᵀΔq, with Δq in units of the amplitudes.

        Gives the miss as a share of the expected motion, or None if the joints have not yet moved enough. A miss far
        beyond the motion is a bumped camera or a moved object, and teaches nothing.
        """
        last = self._last = self._last or sighting
        step = sighting.q - last.q
        scaled = step / self.amplitudes
        if length(scaled) < _LEAST_MOVE:
            return None
        self._last = sighting
        names = [name for name in sighting.features if name in last.features and self.moves(name)]
        expected = {name: self._updated[name] @ step for name in names}
        misses = {name: np.nan_to_num(sighting.features[name] - last.features[name] - expected[name]) for name in names}
        most, worst = (max((np.abs(rows).max() for rows in t.values()), default=0.0) for t in (expected, misses))
        if worst < _JUMP_PX + most:
            for name, miss in misses.items():
                self._updated[name] += DAMPING * miss[..., None] * (scaled / self.amplitudes) / (scaled @ scaled)
        return float(worst / max(most, _JUMP_PX))

    def skip(self) -> None:
        """What has moved since the last update was not the joints' doing."""
        self._last = None

    def motion(self, name: str, step: Array, updated: bool = True) -> Array | float:
        """How far a feature would move if the joints moved by `step`."""
        return (self._updated if updated else self._measured)[name] @ step if self.moves(name) else 0.0

    def of(self, errors: Callable[[Features], Array], features: Features, joints: Array, updated: bool = True) -> Array:
        """∂errors/∂q for the joints with these indices. Without `updated`, as it was when last explored."""
        here = errors(features)
        nudges = _NUDGE_RAD * np.eye(len(self.amplitudes))[joints]
        moved = ({name: at + self.motion(name, nudge, updated) for name, at in features.items()} for nudge in nudges)
        return np.column_stack([(errors(there) - here) / _NUDGE_RAD for there in moved])
