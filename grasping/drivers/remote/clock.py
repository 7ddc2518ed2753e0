"""Robot time as it is known at this end of a link, and stamps from clocks that disagree with it."""

import math
import time

_DRIFT = 0.001  # two clocks are allowed to part by this share of the time that passes
_MOST_AHEAD_S, _MOST_BEHIND_S = 0.1, 10.0  # no delay explains a stamp beyond these


class Offset:
    """What to add to a stream's stamps to get the time at which its quickest message would have arrived.

    Delay only ever adds to that difference, so the least is kept, and a backlog shows as age.
    """

    def __init__(self) -> None:
        self.value, self._noted_at = math.inf, 0.0

    def note(self, stamp: float, arrival: float) -> float:
        self.value = min(self.value + _DRIFT * (arrival - self._noted_at), arrival - stamp)
        self._noted_at = arrival
        return self.value


class RobotClock:
    """It runs with this computer's clock, or a simulator's, and is set by the stamps of the arm's joints.

    Robot time 0 is the first of those. `now` trails the robot's own clock by the link's least delay.
    """

    def __init__(self) -> None:
        self.simulated: float | None = None
        self.origin: float | None = None
        self._offset, self._latest = Offset(), 0.0

    def local(self) -> float:
        return time.monotonic() if self.simulated is None else self.simulated

    def set_by(self, stamp: float) -> float:
        """The robot time of a stamp of the arm's joints."""
        self.origin = stamp if self.origin is None else self.origin
        self._offset.note(stamp - self.origin, self.local())
        return stamp - self.origin

    def now(self) -> float:
        self._latest = max(self._latest, self.local() - self._offset.value)
        return self._latest


class Stamps:
    """One stream's stamps in robot time. They are believed, unless they plainly come from another clock.

    Then its quickest message is taken to have been `latency` old. `offset` is a known lead of the stream's clock.
    """

    def __init__(self, clock: RobotClock, latency: float = 0.0, offset: float = 0.0) -> None:
        self._clock, self._latency, self._lead = clock, latency, offset
        self._own: Offset | None = None

    @property
    def lead(self) -> float | None:
        """By how much the stream's clock was found to be ahead of the robot's, if it is another."""
        return None if self._own is None else self._latency - self._own.value

    def __call__(self, stamp: float) -> float:
        """A stamp of 0 was never set."""
        now = self._clock.now()
        if not stamp:
            return now - self._latency
        stamp -= (self._clock.origin or 0.0) + self._lead
        if self._own is None and not -_MOST_AHEAD_S < now - stamp < _MOST_BEHIND_S:
            self._own = Offset()
        return stamp if self._own is None else stamp + self._own.note(stamp, now) - self._latency
