"""Decides whether the robot may move, from how fresh its joints and frames are."""

import time
from collections.abc import Collection

from grasping.drivers.remote.feed import Feed
from grasping.errors import Fault, RobotFault
from grasping.robot.profile import CameraSettings

SILENCE_S = 4.0  # by this computer's clock, since a simulator's stops with its link
JOINTS_OLD_S = 0.25
_FINGERS_OLD_S = 1.0
_LEAST_GAP_S, _LATE_S = 0.22, 0.07  # so that the robot is at rest within half a second of a camera's last frame
_PATIENCE_S = 3.0
_LONGEST_LOOK_S = 0.1  # while this process was itself held up, it cannot know that nothing came


def longest_gap(camera: CameraSettings) -> float:
    return max(_LEAST_GAP_S, 1 / camera.rate_hz + _LATE_S)


class Guard:
    def __init__(self, feed: Feed, moving: tuple[str, ...]) -> None:
        self._feed, self._moving = feed, moving
        self._looked_at, self._waited = 0.0, 0.0
        self._listened_at, self._silent = time.monotonic(), 0.0

    def check_link(self) -> None:
        """Raises the link's fault, if it has one or has been silent for too long."""
        feed, wall = self._feed, time.monotonic()
        listened, self._listened_at = min(wall - self._listened_at, 5 * _LONGEST_LOOK_S), wall
        self._silent = min(self._silent + listened, wall - feed.heard_at)
        if self._silent > SILENCE_S:
            feed.fail(RobotFault(f"the link is lost: nothing has come from the robot for {SILENCE_S:g} s", Fault.LINK))
        if feed.fault:
            raise feed.fault

    def objection(self, cameras: Collection[str]) -> str | None:
        """Why the robot must hold still. One that lasts becomes the link's fault."""
        now = self._feed.clock.now()
        found = self._joints(now) or next(filter(None, (self._camera(name, now) for name in cameras)), None)
        self._waited = self._waited + min(now - self._looked_at, _LONGEST_LOOK_S) if found else 0.0
        self._looked_at = now
        if found and self._waited > _PATIENCE_S:
            self._feed.fail(found)
        return str(found) if found else None

    def _joints(self, now: float) -> RobotFault | None:
        feed = self._feed
        if (age := now - feed.readings.oldest(feed.needed)[0]) > JOINTS_OLD_S:
            if all(now - rows[-1][0] > JOINTS_OLD_S for rows in feed.sources.values()):
                return RobotFault(f"the link is lost: no joint has been heard of for {age:.1f} s", Fault.LINK)
            for names, most in ((self._moving, JOINTS_OLD_S), (feed.needed, _FINGERS_OLD_S)):
                stamp, name = feed.readings.oldest(names)
                if now - stamp > most:
                    return RobotFault(f"the newest position of {name} is {now - stamp:.1f} s old", Fault.JOINTS)
        return None

    def _camera(self, name: str, now: float) -> RobotFault | None:
        frames = self._feed.cameras[name]
        arrived, stamp = frames.arrivals[-1] if frames.arrivals else (0.0, 0.0)
        if now - arrived > longest_gap(frames.settings):
            return RobotFault(
                f"the camera {name} is stale: it has given no new frame for {now - arrived:.1f} s", Fault.CAMERA
            )
        if now - stamp > frames.settings.stale_after_s:
            return RobotFault(
                f"the camera {name} is stale: its frames arrive {arrived - stamp:.1f} s old. Lower its rate or use "
                "compressed topics; if its computer's clock is behind the robot's, set clock_offset_s",
                Fault.CAMERA,
            )
        return None
