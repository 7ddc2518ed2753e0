"""What to bring to zero, and by which way through the image."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from grasping.geometry.poses import Array
from grasping.servo.uncalibrated.estimate import Features


@dataclass(frozen=True)
class Term:
    """Errors in pixels. `handles` bend the way of the first two: they are offsets from its start and from its end.

    `guessed` is the camera and the name of the point that it moves, if that is not seen but placed among others.
    """

    errors: Callable[[Features], Array]
    weight: float = 1.0
    priority: int = 1
    handles: Array | None = None
    guessed: tuple[str, str] | None = None


class Goal:
    """Stacked terms, and a cubic Bézier from their errors at the `start` to zero. Without handles it is straight.

    All terms share one progress, so that each passes its waypoints together with the others.
    """

    def __init__(self, terms: Sequence[Term], start: Features) -> None:
        self._terms = terms
        parts = [term.errors(start) for term in terms]
        self.owners = np.repeat(np.arange(len(terms)), [len(part) for part in parts])
        self.weights = np.array([term.weight for term in terms])[self.owners]
        self.priorities = np.array([term.priority for term in terms])[self.owners]
        self._controls = np.hstack([_controls(part, term.handles) for part, term in zip(parts, terms, strict=True)])

    def errors(self, features: Features) -> Array:
        return np.concatenate([term.errors(features) for term in self._terms])

    def most_motions(self, priority: int) -> float:
        """How many motions the terms up to this priority can truly fix.

        A guessed point is not quite one point in space, so in two cameras it seems to have a fourth motion.
        """
        guessed = {term.guessed for term in self._terms if term.priority <= priority and term.weight}
        counts = Counter(point[0] for point in guessed if point)
        return np.inf if None in guessed else 3 * max(counts.values(), default=0)

    def waypoint(self, progress: float) -> Array:
        """The errors that are wanted at this progress, from 0 to 1."""
        done, left = progress, 1 - progress
        return np.asarray(np.array([left**3, 3 * left**2 * done, 3 * left * done**2, done**3]) @ self._controls)

    def slope(self, progress: float) -> Array:
        """∂waypoint/∂progress."""
        done, left = progress, 1 - progress
        return np.asarray(3 * np.array([left**2, 2 * left * done, done**2]) @ np.diff(self._controls, axis=0))

    def size(self, errors: Array) -> float:
        """The length of the largest term that counts."""
        return float(np.sqrt(np.bincount(self.owners, (self.weights > 0) * errors**2).max()))


def _controls(start: Array, handles: Array | None) -> Array:
    controls = np.outer([1, 2 / 3, 1 / 3, 0], start)
    if handles is not None:
        controls[1:3, :2] = handles + (start[:2], (0, 0))
    return controls
