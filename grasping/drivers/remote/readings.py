"""Joint readings that arrive apart, in any order and at their own rates, put together at one moment."""

import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence

from grasping.robot.protocols import JointState

_KEPT = 200


class Readings:
    """`moving` joints are interpolated to one stamp, and the others are the newest. `wrapping` ones turn for ever."""

    def __init__(self, moving: Sequence[str], wrapping: Collection[str]) -> None:
        self._moving, self._wrapping = moving, wrapping
        self._rows: dict[str, deque[tuple[float, float]]] = {}

    def add(self, stamp: float, positions: Mapping[str, float]) -> None:
        for name, position in positions.items():
            rows = self._rows.setdefault(name, deque(maxlen=_KEPT))
            if rows and stamp <= rows[-1][0]:
                continue
            if rows and name in self._wrapping:
                position = rows[-1][1] + math.remainder(position - rows[-1][1], math.tau)
            rows.append((stamp, position))

    def missing(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if name not in self._rows]

    def oldest(self, names: Sequence[str]) -> tuple[float, str]:
        """The stamp and name of the joint that has been silent for longest."""
        return min((self._rows[name][-1][0], name) for name in names)

    def state(self) -> JointState:
        """At the latest moment that the readings of all moving joints cover."""
        stamp, _ = self.oldest(self._moving)
        newest = {name: rows[-1][1] for name, rows in self._rows.items()}
        return JointState(stamp, newest | {name: self._at(name, stamp) for name in self._moving})

    def _at(self, name: str, stamp: float) -> float:
        later, ahead = self._rows[name][-1]
        for earlier, behind in reversed(self._rows[name]):
            if earlier <= stamp:
                return behind if earlier == stamp else behind + (ahead - behind) * (stamp - earlier) / (later - earlier)
            later, ahead = earlier, behind
        return ahead
