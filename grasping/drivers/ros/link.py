"""A robot that runs ROS 1 or ROS 2, through rosbridge. Which it is shows in the stamps of its joints."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from itertools import count
from uuid import uuid4

import numpy as np

from grasping.drivers.remote.feed import Feed
from grasping.drivers.remote.frames import Picture
from grasping.drivers.remote.link import Inspection, Stride
from grasping.drivers.ros import images, messages
from grasping.drivers.ros.bridge import Bridge
from grasping.drivers.ros.images import Message
from grasping.drivers.ros.topics import KINOVA_TURNS_A_RADIAN, TYPES, Topics, image_type, is_rectified
from grasping.errors import Fault, RobotFault
from grasping.geometry.poses import Array
from grasping.robot.profile import Profile
from grasping.robot.protocols import BASE_JOINTS

_CLOCK_S = 0.7  # how long a simulator's /clock is waited for
_STROKE_S = 1.0


class RosLink:
    """Images have a socket of their own, so that their backlog delays neither joints nor commands."""

    def __init__(self, url: str, profile: Profile, feed: Feed, moves: bool) -> None:
        self._profile, self._feed, self._moves, self._topics = profile, feed, moves, Topics(profile)
        self._urdf_names = {published: name for name, published in self._topics.names.items()}
        self._version: int | None = None
        self._goals = (f"grasping-{run}-{number}" for run in [uuid4().hex[:8]] for number in count())
        self._spread = 0.0
        self._control = Bridge(url, feed.fail)
        try:
            self._sight = Bridge(url, feed.fail)
        except RobotFault:
            self._control.close()
            raise
        self._subscribe()

    def move(self, limb: str, stride: Stride) -> None:
        controller, names = self._topics.controllers[limb], list(map(self._topics.published, stride.names))
        self._publish(controller.topic, messages.limb_command(controller.takes, names, stride, self._version or 1))

    def drive(self, twist: Array) -> None:
        base = self._topics.controllers["base"]
        self._publish(base.topic, messages.twist(base.takes, twist))

    def grip(self, positions: Mapping[str, float]) -> None:
        hand, version = self._topics.controllers["gripper"], self._version or 1
        fingers = [positions[name] for name in hand.joints]
        if hand.takes == "trajectory":
            q, names = np.array(list(positions.values())), list(map(self._topics.published, positions))
            self._publish(hand.topic, messages.trajectory(names, [(_STROKE_S, q, 0 * q)], version))
        elif hand.takes == "barrett-service":
            spread = next((at for name, at in positions.items() if name not in hand.joints), 0.0)
            if spread != self._spread:
                self._command("call_service", service=self._topics.spread_service, args={"radians": spread})
            self._spread = spread
            self._command("call_service", service=hand.topic, args={"radians": fingers})
        elif hand.takes == "kinova-action":
            turns = [KINOVA_TURNS_A_RADIAN * at for at in fingers] + [0.0] * (3 - len(fingers))
            self._goal({"fingers": {f"finger{index + 1}": value for index, value in enumerate(turns)}})
        else:
            self._goal({"command": {"position": fingers[0], "max_effort": self._profile.gripper.effort}})

    def origin_of(self, what: str) -> str:
        camera, _, kind = what.rpartition(".")
        if camera in self._feed.cameras:
            return self._topics.images.get((camera, kind), "")
        if what in BASE_JOINTS:
            return self._topics.odometry or ""
        return f"{' or '.join(self._topics.joint_states)}, as '{self._topics.published(what)}'"

    def inspect(self) -> Inspection:
        """Through rosapi, which rosbridge's launch file starts."""
        asked_at = self._feed.clock.local()
        if (services := self._control.ask("/rosapi/services")) is None:
            return Inspection(None, None)
        trip, unheard = self._feed.clock.local() - asked_at, []
        for part, controller in self._topics.controllers.items():
            name, action = controller.topic, controller.takes.endswith("action")
            if controller.takes.endswith("service"):
                heard = name in services["services"]
            elif action and (self._version or self._topics.version) == 2:
                heard = name in (self._control.ask("/rosapi/action_servers") or {}).get("action_servers", ())
            else:
                answer = self._control.ask("/rosapi/subscribers", topic=name + "/goal" * action)
                heard = bool(answer and answer["subscribers"])
            unheard += [f"nothing takes commands at {name}, which is ros.{part}"] * (not heard)
        return Inspection(trip, unheard)

    def close(self) -> None:
        self._control.close()
        self._sight.close()

    def _subscribe(self) -> None:
        feed, topics = self._feed, self._topics
        self._control.subscribe(
            "/clock", "rosgraph_msgs/Clock", lambda tick: feed.tick(messages.seconds_in(tick["clock"]))
        )
        deadline = time.monotonic() + _CLOCK_S
        while feed.clock.simulated is None and time.monotonic() < deadline:
            time.sleep(0.01)
        for topic in topics.joint_states:
            self._control.subscribe(topic, "sensor_msgs/JointState", partial(self._joints, topic))
        if odometry := topics.odometry:
            self._control.subscribe(
                odometry,
                "nav_msgs/Odometry",
                lambda message: feed.joints(odometry, messages.stamp_of(message), messages.base_position(message)),
            )
        for (camera, kind), topic in topics.images.items():
            reader = partial(self._info, camera) if kind == "info" else partial(self._image, camera, kind, topic)
            self._sight.subscribe(topic, image_type(kind, topic), reader)

    def _joints(self, topic: str, message: Message) -> None:
        if self._version is None:
            self._version = messages.version_of(message)
            self._advertise()
        pairs = zip(message["name"], message["position"], strict=False)  # positions may be left out
        positions = {self._urdf_names.get(name, name): messages.number(value) for name, value in pairs}
        self._feed.joints(topic, messages.stamp_of(message), positions)

    def _image(self, camera: str, kind: str, topic: str, message: Message) -> None:
        decode = partial(_decoded, images.colour if kind == "rgb" else images.depth, message, topic)
        self._feed.picture(camera, kind, Picture(messages.stamp_of(message), message["data"], decode))

    def _info(self, camera: str, message: Message) -> None:
        frames = self._feed.cameras[camera]
        frames.lens = frames.lens or images.lens(message, is_rectified(self._topics.images[camera, "rgb"]))

    def _advertise(self) -> None:
        """Long before the first command, since ROS loses what is published while its subscribers connect."""
        for part in self._topics.controllers.values() if self._moves else ():
            if part.takes.endswith("action"):
                if self._version == 1:
                    self._control.send("advertise", topic=f"{part.topic}/goal", type=f"{TYPES[part.takes]}ActionGoal")
            elif part.takes in TYPES:
                self._control.send("advertise", topic=part.topic, type=TYPES[part.takes])

    def _goal(self, goal: Message) -> None:
        """An action of ROS 1 is a set of topics, and ROS 2's has an operation of its own."""
        hand, name = self._topics.controllers["gripper"], next(self._goals)
        if self._version == 1:
            self._publish(f"{hand.topic}/goal", {"goal_id": {"id": name}, "goal": goal})
        else:
            kind = TYPES[hand.takes].replace("/", "/action/")
            self._command("send_action_goal", id=name, action=hand.topic, action_type=kind, args=goal)

    def _publish(self, topic: str, message: Message) -> None:
        self._command("publish", topic=topic, msg=message)

    def _command(self, op: str, **fields: object) -> None:
        if not self._moves:
            raise RobotFault("this connection was opened only to listen")
        self._control.send(op, **fields)


def _decoded(decode: Callable[[Message], Array], message: Message, topic: str) -> Array:
    try:
        return decode(message)
    except (ValueError, LookupError, TypeError) as error:
        raise RobotFault(f"{topic}: {error}", Fault.CAMERA) from None
