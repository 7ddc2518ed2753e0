"""All that has arrived from a robot. A link's threads write it, and the control loop reads it."""

import math
import time
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from threading import Condition, RLock

from grasping.drivers.remote.clock import RobotClock, Stamps
from grasping.drivers.remote.frames import Frames, Picture
from grasping.errors import Fault, RobotFault
from grasping.robot.profile import Profile
from grasping.robot.protocols import JointState

_KEPT = 200
_JUMP_S = 1.0  # a step of the robot's clock that is smaller only holds the robot still for a while
_LEAP_S = 30.0  # a simulator may take long steps, which count as time that has passed
_LONGEST_STEP_RAD = 1.0  # between two readings; more is a restart, or a motion while the link was silent
_FASTEST = 20  # no simulator runs so many times as fast as life


class Readings:
    """Joint readings that arrive apart, in any order and at their own rates, put together at one moment.

    `moving` joints are interpolated to one stamp, and the others are the newest. `wrapping` ones turn for ever.
    """

    def __init__(self, moving: Sequence[str], wrapping: Collection[str]) -> None:
        self._moving, self._wrapping = moving, wrapping
        self._rows: dict[str, deque[tuple[float, float]]] = {}
        self._turns: dict[str, int] = {}

    def add(self, stamp: float, positions: Mapping[str, float]) -> None:
        for name, position in positions.items():
            rows = self._rows.setdefault(name, deque(maxlen=_KEPT))
            if rows and stamp <= rows[-1][0]:
                continue
            rows.append((stamp, self._unwrapped(name, position) if rows and name in self._wrapping else position))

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

    def _unwrapped(self, name: str, position: float) -> float:
        """Only a small step can have crossed the end of the robot's range. After a leap, its own count is believed.

        A wrong count would put each set point a whole turn away.
        """
        last = self._rows[name][-1][1]
        if abs(math.remainder(position - last, math.tau)) < _LONGEST_STEP_RAD:
            self._turns[name] = round((last - position) / math.tau)
        return position + math.tau * self._turns.get(name, 0)

    def _at(self, name: str, stamp: float) -> float:
        later, ahead = self._rows[name][-1]
        for earlier, behind in reversed(self._rows[name]):
            if earlier <= stamp:
                return behind if earlier == stamp else behind + (ahead - behind) * (stamp - earlier) / (later - earlier)
            later, ahead = earlier, behind
        return ahead


class Feed:
    """Hold `changed` to read more than one thing. `sources` has the time and stamp of each one's last messages."""

    def __init__(self, profile: Profile, wrapping: Collection[str]) -> None:
        lock = RLock()
        self.changed = Condition(lock)
        self.clock = RobotClock()
        self.readings = Readings(profile.joints, wrapping)
        self.cameras = {
            name: Frames(name, settings, self.clock, lock) for name, settings in profile.all_cameras.items()
        }
        self.sources: dict[str, deque[tuple[float, float]]] = {}
        self.fault: RobotFault | None = None
        self.heard_at = self._ticked_at = time.monotonic()
        self.arm = profile.arm.joints
        self.needed = profile.joints + profile.gripper.joints
        self._stamps: dict[str, Stamps] = {}
        self._master: str | None = None

    def tick(self, seconds: float) -> None:
        """A simulator's clock. It counts only if it is heard before the first joints."""
        with self.changed:
            if (before := self.clock.simulated) is not None or self._master is None:
                waited, self._ticked_at = time.monotonic() - self._ticked_at, time.monotonic()
                step = seconds - before if before is not None and self._master else 0.0
                if not -_JUMP_S < step < _LEAP_S + _FASTEST * waited:
                    self._jumped(step)
                else:
                    self.clock.simulated = max(seconds, before or 0.0) if self._master else seconds
                self.changed.notify_all()

    def joints(self, source: str, stamp: float, positions: Mapping[str, float]) -> None:
        """`stamp` is by the source's clock, or 0 if it has none."""
        with self.changed:
            self.heard_at = time.monotonic()
            if broken := [name for name in self.needed if not math.isfinite(positions.get(name, 0.0))]:
                cause = f"{source} gives a position of {broken[0]} that is not a number"
                return self.fail(RobotFault(cause, Fault.JOINTS))
            if self._master is None and self.arm[0] in positions:
                self._master = source
            if self._master is None:
                return None
            if source == self._master and stamp and self.arm[0] in positions and (jump := self._jump(stamp)):
                return self._jumped(jump)
            if source == self._master:
                at = self.clock.set_by(stamp or self.clock.local())
            else:
                at = self._stamps.setdefault(source, Stamps(self.clock))(stamp)
            self.readings.add(at, {name: value for name, value in positions.items() if math.isfinite(value)})
            self.sources.setdefault(source, deque(maxlen=300)).append((self.clock.now(), at))
            return self.changed.notify_all()

    def picture(self, camera: str, kind: str, picture: Picture) -> None:
        with self.changed:
            if self._master is not None:
                self.cameras[camera].add(kind, picture)
                self.changed.notify_all()

    def fail(self, fault: RobotFault) -> None:
        """The first fault is the cause, and is kept."""
        with self.changed:
            self.fault = self.fault or fault
            self.changed.notify_all()

    def _jump(self, stamp: float) -> float:
        """No delay makes a stamp older than the last one, or newer than the quickest message has shown it can be."""
        rows = self.sources.get(self._master or "", deque())
        if len(rows) < 2 or self.clock.origin is None or rows[-1][0] - rows[0][0] < _JUMP_S / 4:
            return 0.0
        at = stamp - self.clock.origin
        back, ahead = at - self.readings.oldest(self.arm[:1])[0], at - self.clock.now()
        return back if back < -_JUMP_S else ahead if ahead > _JUMP_S and self.clock.simulated is None else 0.0

    def _jumped(self, seconds: float) -> None:
        way = "forward" if seconds > 0 else "back"
        self.fail(RobotFault(f"the robot's clock jumped {way} by {abs(seconds):.1f} s", Fault.CLOCK))

    def lead(self, source: str) -> float | None:
        return self._stamps[source].lead if source in self._stamps else None
