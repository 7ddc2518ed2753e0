"""Messages against ROS's own definitions, as the rosbags library has them, and the pairing of frames with time."""

import base64
import struct
from contextlib import closing

import cv2
import numpy as np
import pytest
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore

from grasping.drivers.remote.feed import Feed, Readings
from grasping.drivers.remote.frames import Picture
from grasping.drivers.remote.guard import Guard
from grasping.drivers.remote.link import Stride
from grasping.drivers.ros import images, messages
from grasping.drivers.ros.topics import TYPES
from grasping.drivers.served.ros_node import RosNode
from grasping.drivers.served.world import Conditions, World
from grasping.drivers.sim.driver import Simulator
from grasping.drivers.sim.scene import load_scene

STORES = {1: get_typestore(Stores.ROS1_NOETIC), 2: get_typestore(Stores.ROS2_HUMBLE)}
STRIDE = Stride(["a", "b"], np.array([0.1, 0.2]), np.array([0.5, -0.5]), 0.15)


def check(value, kind, version, whole):
    """rosbridge fills in a field that is left out, refuses an unknown one, and sends bytes as base64."""
    name = kind if "/msg/" in kind else kind.replace("/", "/msg/")
    fields = dict(STORES[version].fielddefs[name][1])
    if version == 1 and name.startswith("builtin_interfaces"):
        fields = {"secs": fields["sec"], "nsecs": fields["nanosec"]}
    assert set(value) == set(fields) if whole else set(value) <= set(fields)
    for key, item in value.items():
        node, detail = fields[key]
        items = [item]
        if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
            assert node == Nodetype.SEQUENCE or len(item) == detail[1]
            node, detail = detail[0]
            items = list(base64.b64decode(item)[:9]) if detail[0] == "uint8" else item
        for each in items:
            if node == Nodetype.NAME:
                check(each, detail, version, whole)
            else:
                assert type(each) is {"st": str, "bo": bool, "fl": float}.get(detail[0][:2], int), (kind, key)


@pytest.mark.parametrize("version", [1, 2])
def test_commands_follow_their_definitions(version):
    for takes in ("trajectory", "kinova-trajectory", "velocities"):
        check(messages.limb_command(takes, STRIDE.names, STRIDE, version), TYPES[takes], version, whole=False)
    for takes in ("twist", "twist-stamped"):
        check(messages.twist(takes, np.array([0.1, 0.0, 0.2])), TYPES[takes], version, whole=False)


@pytest.mark.parametrize("version", [1, 2])
def test_what_the_served_robot_publishes_follows_its_definitions(profile, version):
    with closing(Simulator(profile, load_scene("table"))) as simulator:
        simulator.wait(0.2)
        node = RosNode(World(profile, simulator, Conditions(), 0), version)
        readings = dict(node.readings(lambda topic: True)) | {"/clock": node.clock()}
    assert set(readings) == set(node.offers)
    for topic, message in readings.items():
        check(message, node.offers[topic], version, whole=True)


def test_a_trajectory_starts_now_and_ends_at_rest_within_a_third_of_a_second():
    command = messages.limb_command("trajectory", STRIDE.names, STRIDE, 2)
    assert messages.stamp_of(command) == 0
    assert not any(command["points"][-1]["velocities"])
    assert messages.seconds_in(command["points"][-1]["time_from_start"]) < 1 / 3


def raw(array, encoding, padding=0, big=False):
    rows = [row.astype(row.dtype.newbyteorder(">" if big else "<")).tobytes() + bytes(padding) for row in array]
    shape = {"height": len(array), "width": array.shape[1], "step": len(rows[0]), "is_bigendian": int(big)}
    return {**shape, "encoding": encoding, "data": base64.b64encode(b"".join(rows)).decode()}


def test_colour_is_read_in_any_order_of_channels_and_with_padded_rows():
    rgb = np.random.default_rng(0).integers(0, 255, (4, 6, 3), dtype=np.uint8)
    packed = {"format": "rgb8; png compressed bgr8", "data": cv2.imencode(".png", rgb[..., ::-1])[1].tobytes()}
    bgra = np.dstack([rgb[..., ::-1], rgb[..., :1]])
    for message in (raw(rgb, "rgb8", padding=2), raw(rgb[..., ::-1], "bgr8"), raw(bgra, "bgra8"), packed):
        assert (images.colour(message) == rgb).all()
    with pytest.raises(ValueError, match="too few"):
        images.colour(raw(rgb, "rgb8") | {"height": 5})


def test_each_kind_of_depth_gives_metres_with_zero_where_missing():
    millimetres = np.array([[0, 500], [1234, 3000]], np.uint16)
    metres = np.where(millimetres > 0, millimetres / 1000, np.nan).astype(np.float32)
    inverse = np.nan_to_num(10100 / metres - 1009).round().astype(np.uint16)
    head = struct.pack("<iff", 0, 10100, -1009)
    for message in (
        raw(millimetres, "16UC1", big=True),
        raw(metres, "32FC1", padding=4),
        {"format": "16UC1; compressedDepth", "data": head + cv2.imencode(".png", millimetres)[1].tobytes()},
        {"format": "32FC1; compressedDepth png", "data": head + cv2.imencode(".png", inverse)[1].tobytes()},
    ):
        assert images.depth(message) == pytest.approx(millimetres / 1000, abs=6e-4)


def stream(profile, seconds, lead=0.0, age=lambda now: 0.05):
    """Joints in two messages, and frames whose pixels hold their number."""
    feed = Feed(profile, ())
    for step in range(round(30 * seconds)):
        feed.tick(now := 1000 + step / 30)
        feed.joints("arm", now, dict.fromkeys(reversed(profile.arm.joints), 0.0))
        feed.joints("rest", now, {name: 0.0 for name in feed.needed if name not in profile.arm.joints})
        for kind, shape in (("rgb", (480, 640, 3)), ("depth", (480, 640))):
            picture = Picture(now - age(step / 30) + lead, step, lambda shape=shape, step=step: np.full(shape, step))
            feed.picture("main", kind, picture)
    feed.cameras["main"].release(feed.clock.now())
    return feed


@pytest.mark.parametrize("lead", [0.0, 37.0, -3600.0])
def test_only_the_newest_frame_is_kept_and_stamped_in_robot_time(profile, lead):
    feed = stream(profile, 2, lead)
    frame = feed.cameras["main"].frame()
    assert frame.rgb[0, 0, 0] == 59
    assert feed.clock.now() - frame.stamp == pytest.approx(0.05, abs=0.02)
    assert Guard(feed, profile.joints).objection(["main"]) is None


@pytest.mark.parametrize("lead", [0.0, 37.0])
def test_a_growing_backlog_holds_the_robot_still_whatever_the_clock(profile, lead):
    feed = stream(profile, 4, lead, age=lambda now: 0.05 + now / 2)
    assert "frames arrive 2.0 s old" in Guard(feed, profile.joints).objection(["main"])


@pytest.mark.parametrize(
    ("reported", "counted"),
    [
        ([6.1, 6.2, 0.1, 0.3], [6.1, 6.2, 0.1 + 2 * np.pi, 0.3 + 2 * np.pi]),
        ([4.0, 4.1, 0.2, 0.3], [4.0, 4.1, 0.2, 0.3]),
        ([0.1, 6.2, 2.0], [0.1, 6.2 - 2 * np.pi, 2.0 - 2 * np.pi]),
    ],
    ids=["wraps", "restarts", "wraps and then leaps"],
)
def test_a_continuous_joint_is_unwrapped_at_its_ranges_end_but_not_after_a_leap(reported, counted):
    readings, seen = Readings(["wrist"], {"wrist"}), []
    for stamp, position in enumerate(reported):
        readings.add(stamp, {"wrist": position})
        seen.append(readings.state().positions["wrist"])
    assert seen == pytest.approx(counted)
