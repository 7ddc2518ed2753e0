"""All that has arrived from a robot. A link's threads write it, and the control loop reads it."""

import math
import time
from collections import deque
from collections.abc import Collection, Mapping
from threading import Condition, RLock

from grasping.drivers.remote.clock import RobotClock, Stamps
from grasping.drivers.remote.frames import Frames, Picture
from grasping.drivers.remote.readings import Readings
from grasping.errors import Fault, RobotFault
from grasping.robot.profile import Profile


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
        self.heard_at = time.monotonic()
        self.arm = profile.arm.joints
        self.needed = profile.joints + profile.gripper.joints
        self._stamps: dict[str, Stamps] = {}
        self._master: str | None = None

    def tick(self, seconds: float) -> None:
        """A simulator's clock. It counts only if it is heard before the first joints."""
        with self.changed:
            if self.clock.simulated is not None or self._master is None:
                self.clock.simulated = max(seconds, self.clock.simulated or 0.0)
                self.changed.notify_all()

    def joints(self, source: str, stamp: float, positions: Mapping[str, float]) -> None:
        """`stamp` is by the source's clock, or 0 if it has none."""
        with self.changed:
            self.heard_at = time.monotonic()
            if broken := [name for name in self.needed if not math.isfinite(positions.get(name, 0.0))]:
                return self.fail(
                    RobotFault(f"{source} gives a position of {broken[0]} that is not a number", Fault.JOINTS)
                )
            if self._master is None and self.arm[0] in positions:
                self._master = source
            if self._master is None:
                return None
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

    def fail(self, fault: RobotFault) -> None:
        """The first fault is the cause, and is kept."""
        with self.changed:
            self.fault = self.fault or fault
            self.changed.notify_all()

    def lead(self, source: str) -> float | None:
        return self._stamps[source].lead if source in self._stamps else None
