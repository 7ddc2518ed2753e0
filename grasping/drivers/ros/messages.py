"""The commands that are sent to ROS, and the readings that come from it, in rosbridge's JSON."""

import math
from collections.abc import Sequence
from typing import Any

from grasping.drivers.remote.link import Stride
from grasping.drivers.remote.travel import BRAKE_S
from grasping.drivers.ros.images import Message
from grasping.geometry.poses import Array
from grasping.robot.protocols import BASE_JOINTS


def time_of(seconds: float, version: int) -> dict[str, int]:
    whole, rest = divmod(round(seconds * 1e9), 10**9)
    return {"secs": whole, "nsecs": rest} if version == 1 else {"sec": whole, "nanosec": rest}


def seconds_in(time: Message) -> float:
    return float(time.get("secs", time.get("sec", 0)) + 1e-9 * time.get("nsecs", time.get("nanosec", 0)))


def version_of(message: Message) -> int:
    return 1 if "secs" in message["header"]["stamp"] else 2


def stamp_of(message: Message) -> float:
    return seconds_in(message["header"]["stamp"])


def header(version: int, stamp: float = 0.0, frame: str = "") -> dict[str, Any]:
    return {"stamp": time_of(stamp, version), "frame_id": frame}


def number(value: float | None) -> float:
    """rosbridge writes NaN and infinity as null."""
    return math.nan if value is None else float(value)


def base_position(odometry: Message) -> dict[str, float]:
    place = odometry["pose"]["pose"]
    x, y, z, w = (number(place["orientation"][axis]) for axis in "xyzw")
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return dict(zip(BASE_JOINTS, (number(place["position"]["x"]), number(place["position"]["y"]), yaw), strict=True))


def trajectory(names: Sequence[str], points: Sequence[tuple[float, Array, Array]], version: int) -> dict[str, Any]:
    """Each point is a time, positions and velocities. A stamp of 0 means "start now", so no clock has to agree."""
    return {
        "header": header(version),
        "joint_names": list(names),
        "points": [
            {"positions": q.tolist(), "velocities": v.tolist(), "time_from_start": time_of(time, version)}
            for time, q, v in points
        ],
    }


def limb_command(takes: str, names: Sequence[str], stride: Stride, version: int) -> dict[str, Any]:
    velocities = stride.velocities * bool(stride.seconds)
    if takes in ("velocities", "barrett-velocities"):
        return {"data" if takes == "velocities" else "velocities": velocities.tolist()}
    going = [(stride.seconds, stride.after(stride.seconds), velocities)] if stride.seconds else []
    resting = [(stride.seconds + BRAKE_S, stride.end, 0 * velocities)]
    # kinova-ros plays each point's velocities until its time, and then stops by itself. It keeps its place in the list
    # when a new trajectory comes, so that a second point, once reached, would hold the arm still for good.
    return trajectory(names, (going or resting) if takes == "kinova-trajectory" else going + resting, version)


def twist(takes: str, velocity: Array) -> dict[str, Any]:
    """rosbridge fills in the time of a header that has none."""
    forward, left, turn = velocity.tolist()
    plain = {"linear": {"x": forward, "y": left, "z": 0.0}, "angular": {"x": 0.0, "y": 0.0, "z": turn}}
    return plain if takes == "twist" else {"header": {"frame_id": ""}, "twist": plain}
