"""Where the commands that were sent take the joints, and how long they need to show in the encoders.

A servo that steers by readings that are a link's round trip old swings. It is given them moved on by the commands
that have not shown yet, which is Smith's predictor. The lag is learnt from the motion, so no driver has to tell it.
"""

from collections import deque

import numpy as np

from grasping.geometry.poses import Array

HOLD_S, BRAKE_S = 0.15, 0.1  # a command that is not renewed goes on for so long, and then brakes for so long
_LAGS = np.arange(0.0, 0.6, 0.01)
_WINDOW_S = 0.15
_MEMORY_S = 20.0


class Travel:
    def __init__(self, count: int) -> None:
        self._times, self._sums = deque([-1e3], maxlen=150), deque([np.zeros(count)], maxlen=150)
        self._readings: deque[tuple[float, Array]] = deque()
        self._misfit = 1e-9 * _LAGS

    @property
    def lag(self) -> float:
        return float(_LAGS[self._misfit.argmin()])

    @property
    def ends_at(self) -> float:
        return self._times[-1]

    def command(self, now: float, velocities: Array, seconds: float = HOLD_S + BRAKE_S / 2) -> None:
        """It replaces what is left of the one before."""
        here = self.by(np.array([now]))[0]
        while self._times[-1] >= now:
            self._times.pop()
            self._sums.pop()
        self._times += [now, now + seconds]
        self._sums += [here, here + velocities * seconds]

    def by(self, times: Array) -> Array:
        """One row for each time: how far the joints have been told to move until then."""
        known = np.array(self._times)
        return np.column_stack([np.interp(times, known, column) for column in np.array(self._sums).T])

    def unseen(self, stamp: float, now: float) -> Array:
        """What a reading with this stamp does not show yet."""
        then, until_now = self.by(np.array([min(stamp - self.lag, now), now]))
        return np.asarray(until_now - then)

    def learn(self, stamp: float, q: Array) -> None:
        """Scores each lag by how well the commands explain the latest motion."""
        if self._readings and stamp <= self._readings[-1][0]:
            return
        self._readings.append((stamp, q))
        while len(self._readings) > 2 and self._readings[1][0] < stamp - _WINDOW_S:
            self._readings.popleft()
        before, was = self._readings[0]
        if len(self._readings) > 1 and self.ends_at > before - _LAGS[-1]:
            told = self.by(np.concatenate([stamp - _LAGS, before - _LAGS])).reshape(2, len(_LAGS), -1)
            self._misfit *= np.exp(-(stamp - self._readings[-2][0]) / _MEMORY_S)
            self._misfit += ((told[0] - told[1] - (q - was)) ** 2).sum(axis=1)
