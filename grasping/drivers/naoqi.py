"""Pepper, through the `qi` library: ALMotion for its joints and base, and ALVideoDevice for its camera.

NAOqi sends nothing unasked, so a thread asks. No call waits for the one before, or delay would lower the rates.
"""

import re
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from threading import Event, Thread
from typing import Any

import numpy as np

from grasping.drivers.address import PASSWORD_VARIABLE, naoqi_endpoint, naoqi_login
from grasping.drivers.naoqi_process import LOGIN, SESSION
from grasping.drivers.naoqi_process import load_qi as load_qi
from grasping.drivers.naoqi_session import Session
from grasping.drivers.remote.feed import Feed
from grasping.drivers.remote.frames import Picture
from grasping.drivers.remote.link import Inspection, Stride
from grasping.drivers.remote.travel import BRAKE_S, HOLD_S
from grasping.errors import BadInput, Fault, RobotFault
from grasping.geometry.poses import Array
from grasping.robot.kinematics import Kinematics
from grasping.robot.profile import Profile
from grasping.robot.protocols import BASE_JOINTS, MAIN_CAMERA

RESOLUTIONS = {(160, 120): 0, (320, 240): 1, (640, 480): 2, (1280, 960): 3}
CAMERAS = {"top": 0, "bottom": 1}
RGB = 11
SIMULATED_CLOCK = "SimulatedClock"  # a service that only `sim serve` has
MOST_SUBSCRIBERS = 6  # of one name
_SUBSCRIBER = "grasping"
_MOST_FRAMES_HZ = 30
_MOTION, _VIDEO = "ALMotion", "ALVideoDevice"
_JOINTS_HZ = 30.0
_LOOKS_A_FRAME = 3.3  # not a whole number, so that some look comes just after a frame
_MOST_UNANSWERED = 12
_SPARE_SPEED = 1.5
_ASLEEP = "the robot is at rest, with its motors off. Wake it up first, which makes it stand up"


class NaoqiLink:
    def __init__(self, url: str, profile: Profile, feed: Feed, moves: bool) -> None:
        camera = profile.camera
        if camera.device is None and (camera.depth_range or (camera.width, camera.height) not in RESOLUTIONS):
            sizes = ", ".join(f"{width}×{height}" for width, height in RESOLUTIONS)
            raise BadInput(f"camera: ALVideoDevice is read without depth, at {sizes}. Is {profile.name} a Pepper?")
        self._url, self._profile, self._feed, self._moves = url, profile, feed, moves
        kinematics = Kinematics(profile)
        self._top_speed = dict(zip(profile.joints, kinematics.model.velocityLimit[kinematics.columns], strict=True))
        self._joints = list(profile.arm.joints + profile.head.joints + profile.gripper.joints)
        self._closed, self._unanswered, self._driven = Event(), Counter[str](), False
        self._session, self._subscriber = Session(), None
        try:
            self._open()
        except RuntimeError as error:
            self.close()
            raise RobotFault(f"cannot use NAOqi at {url}: {_cause(error)}", Fault.LINK) from None
        except BaseException:  # also an interruption, or the camera would keep its subscriber
            self.close()
            raise
        Thread(target=self._poll, daemon=True).start()

    def move(self, limb: str, stride: Stride) -> None:
        """setAngles has one speed for all its joints, so they are sent only a period ahead, where they stay."""
        ahead = self._profile.period if stride.seconds else BRAKE_S / 2
        shares = np.abs(stride.velocities) / [self._top_speed[name] for name in stride.names]
        speed = float(np.clip(_SPARE_SPEED * shares.max(), 0.02, 1.0))
        self._command("setAngles", list(stride.names), stride.after(ahead).tolist(), speed)

    def drive(self, twist: Array) -> None:
        if not self._driven:  # or the arms would swing as it drives
            self._command("setMoveArmsEnabled", False, False)
        self._driven = True
        if not twist.any():
            self._command("stopMove")
        elif self._profile.naoqi.base_takes == "velocities":
            self._command("move", *twist.tolist())
        else:
            self._command("moveTo", *(twist * (HOLD_S + BRAKE_S / 2)).tolist(), HOLD_S + BRAKE_S / 2)

    def grip(self, positions: Mapping[str, float]) -> None:
        self._command("setAngles", list(positions), list(positions.values()), 1.0)

    def origin_of(self, what: str) -> str:
        return "" if what.endswith(".info") else "ALVideoDevice" if what.endswith(".rgb") else "ALMotion"

    def is_simulator(self) -> bool:
        return self._feed.clock.simulated is not None

    def inspect(self) -> Inspection:
        asked_at = self._feed.clock.local()
        try:
            awake = self._session.answer(_MOTION, "robotIsWakeUp")
        except RuntimeError as error:
            raise RobotFault(f"NAOqi's robotIsWakeUp failed: {_cause(error)}", Fault.LINK) from None
        return Inspection(self._feed.clock.local() - asked_at, [] if awake else [_ASLEEP])

    def close(self) -> None:
        self._closed.set()
        with suppress(RuntimeError):
            if self._driven:  # closing drops what is unsent, and a base may have no watchdog
                self._session.answer(_MOTION, "stopMove", seconds=1)
        with suppress(RuntimeError):
            if self._subscriber:  # NAOqi allows only a few, and keeps them when their clients have gone
                self._session.answer(_VIDEO, "unsubscribe", self._subscriber, seconds=1)
        self._session.close()

    def _open(self) -> None:
        session, camera = self._session, self._profile.camera
        self._connect()
        session.listen(SESSION, "disconnected", lambda *_: self._lost("it was closed"))
        session.answer(SESSION, "service", _MOTION)
        if self._moves and not session.answer(_MOTION, "robotIsWakeUp"):
            raise RobotFault(_ASLEEP)
        if SIMULATED_CLOCK in [service["name"] for service in session.answer(SESSION, "services")]:
            session.answer(SESSION, "service", SIMULATED_CLOCK)
            self._feed.tick(session.answer(SIMULATED_CLOCK, "now"))
            session.listen(SIMULATED_CLOCK, "tick", self._feed.tick)
        if camera.device is None:
            session.answer(SESSION, "service", _VIDEO)
            self._subscriber = self._subscribe() or self._reclaim()
            if not self._subscriber:
                raise RobotFault("ALVideoDevice refuses this camera, size or rate, or another subscriber", Fault.CAMERA)

    def _connect(self) -> None:
        if login := naoqi_login(self._url):
            self._session.answer(SESSION, LOGIN, login.user, login.password)
        try:
            self._session.answer(SESSION, "connect", naoqi_endpoint(self._url))
        except RuntimeError as error:  # qi may report a refused login only as a closed socket
            cause, advice = str(error), "NAOqi 2.9 needs tcps://HOST:9503"
            if login:
                cause = cause.replace(login.password, "***")
                advice = f"Check the address, and that {PASSWORD_VARIABLE} is the password of '{login.user}'"
            raise RobotFault(
                f"cannot use NAOqi at {self._url}: {_cause(cause).rstrip('.')}. {advice}", Fault.LINK
            ) from None

    def _subscribe(self) -> Any:
        """The handle, which is empty after any error."""
        camera = self._profile.camera
        mode = CAMERAS[self._profile.naoqi.camera], RESOLUTIONS[camera.width, camera.height], RGB
        rate = min(max(1, round(camera.rate_hz)), _MOST_FRAMES_HZ)
        return self._session.answer(_VIDEO, "subscribeCamera", _SUBSCRIBER, *mode, rate)

    def _reclaim(self) -> Any:
        """Runs that were killed have left their subscribers behind, and may have used up the name."""
        ours = [name for name in self._session.answer(_VIDEO, "getSubscribers") if name.startswith(_SUBSCRIBER)]
        if len(ours) < MOST_SUBSCRIBERS:
            return None
        for name in ours:
            self._session.answer(_VIDEO, "unsubscribe", name)
        return self._subscribe()

    def _poll(self) -> None:
        feed, clock, joints_due, image_due = self._feed, self._feed.clock, 0.0, 0.0
        while not self._closed.is_set() and not feed.fault:
            now = clock.local()
            if now >= joints_due:
                joints_due = now + 0.99 / _JOINTS_HZ
                self._ask(_MOTION, "getAngles", (self._joints, True), partial(self._read, self._joints, now))
                if self._profile.base:
                    self._ask(_MOTION, "getRobotPosition", (True,), partial(self._read, BASE_JOINTS, now))
            if self._subscriber and now >= image_due:
                image_due = max(image_due + 1 / (_LOOKS_A_FRAME * self._profile.camera.rate_hz), now)
                self._ask(_VIDEO, "getImageRemote", (self._subscriber,), self._see)
            time.sleep(0.003)

    def _read(self, names: Sequence[str], asked_at: float, values: list[float]) -> None:
        """A reading has no stamp. It was taken about midway between the question and the answer."""
        source = "ALMotion.getRobotPosition" if names == BASE_JOINTS else "ALMotion.getAngles"
        self._feed.joints(source, (asked_at + self._feed.clock.local()) / 2, dict(zip(names, values, strict=True)))

    def _see(self, image: list[Any] | None) -> None:
        if image:  # None until the camera has started
            width, height, _, _, seconds, microseconds, data = image[:7]
            rgb = np.frombuffer(data, np.uint8).reshape(height, width, 3)
            self._feed.picture(MAIN_CAMERA, "rgb", Picture(seconds + 1e-6 * microseconds, data, rgb.copy))

    def _command(self, method: str, *arguments: object) -> None:
        if not self._moves:
            raise RobotFault("this connection was opened only to listen")
        self._ask(_MOTION, method, arguments, None)

    def _ask(
        self, service: str, method: str, arguments: tuple[object, ...], take: Callable[[Any], None] | None
    ) -> None:
        def answered(future: Future[Any]) -> None:
            self._unanswered[method] -= 1
            try:
                value = future.result()
                if take:
                    take(value)
            except (RuntimeError, ValueError, TypeError) as error:
                if re.search("socket|connect", str(error), re.IGNORECASE):
                    self._lost("it was closed")
                self._feed.fail(RobotFault(f"NAOqi's {method} failed: {_cause(error)}"))

        if not self._closed.is_set() and (take is None or self._unanswered[method] < _MOST_UNANSWERED):
            self._unanswered[method] += 1
            self._session.ask(service, method, *arguments).add_done_callback(answered)

    def _lost(self, cause: str) -> None:
        self._feed.fail(RobotFault(f"the link to {self._url} is lost: {cause}", Fault.LINK))


def _cause(error: Exception | str) -> str:
    return " ".join(str(error).split())[:160]
