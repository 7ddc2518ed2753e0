"""Recent encoder readings, so that a frame can be paired with the joints at its own stamp."""

from bisect import bisect_left
from collections import deque

from grasping.geometry.poses import Array

SPAN_S = 3.0


class JointHistory:
    def __init__(self) -> None:
        self._stamps: deque[float] = deque()
        self._values: deque[Array] = deque()

    def add(self, stamp: float, values: Array) -> None:
        if self._stamps and stamp <= self._stamps[-1]:
            return
        self._stamps.append(stamp)
        self._values.append(values)
        while len(self._stamps) > 2 and self._stamps[1] < stamp - SPAN_S:
            self._stamps.popleft()
            self._values.popleft()

    def at(self, stamp: float) -> Array:
        """Interpolated between readings, and held at the first and the last."""
        after = bisect_left(self._stamps, stamp)
        if after in (0, len(self._stamps)):
            return self._values[min(after, len(self._stamps) - 1)]
        share = (stamp - self._stamps[after - 1]) / (self._stamps[after] - self._stamps[after - 1])
        return (1 - share) * self._values[after - 1] + share * self._values[after]
