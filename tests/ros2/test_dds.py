"""The driver, the server and the simulated robot over real DDS. `make test-ros2` runs these."""

import json
import os
import re
import subprocess
import sys
import tomllib
import xml.etree.ElementTree as ET
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy")
sys.path.append(str(Path(__file__).parents[2] / "scripts"))

from action_msgs.msg import GoalStatus  # noqa: E402
from ament_index_python import get_package_prefix, get_package_share_path  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data  # noqa: E402
from ros2_rig import Caller, end, start, until  # noqa: E402
from sensor_msgs.msg import CompressedImage, Image, JointState  # noqa: E402
from tf2_msgs.msg import TFMessage  # noqa: E402
from trajectory_msgs.msg import JointTrajectory  # noqa: E402
from visualization_msgs.msg import MarkerArray  # noqa: E402

from grasping.drivers.ros2.graph import reading_qos  # noqa: E402
from grasping.drivers.ros2.node import Ros2Node  # noqa: E402
from grasping.drivers.ros2.wiring import read_wiring  # noqa: E402
from grasping.robot.loading import load_profile  # noqa: E402

# Slower than life, so that a busy machine keeps up with the robot.
SIM = "sim", "serve", "--ros2", "--json", "--speed", 0.7


@contextmanager
def running(process):
    try:
        yield process
    finally:
        if process.poll() is None:
            end(process)


def launched(**given):
    """Starts what the installed launch file describes. `launch` itself is not among the wheels."""
    root = ET.parse(get_package_share_path("grasping_ros") / "launch/serve.launch.xml").getroot()
    values = {each.get("name"): each.get("default") for each in root.iter("arg")} | given
    node = root.find("node")

    def filled(text):
        return re.sub(r"\$\(var (\w+)\)", lambda match: values[match[1]], text)

    program = Path(get_package_prefix(node.get("pkg")), "lib", node.get("pkg"), node.get("exec"))
    parameters = [word for each in node for word in ("-p", f"{each.get('name')}:={filled(each.get('value'))}")]
    ros = ["--ros-args", "-r", f"__ns:={filled(node.get('namespace'))}", *parameters]
    line = [program, *map(filled, re.findall(r"\$\(.*?\)|\S+", node.get("args"))), *ros]
    return subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True)


@pytest.fixture(scope="module")
def caller(tmp_path_factory):
    """Of a launched server, which is started before its robot. The tests that use it run in order."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))
    server = launched(namespace="/one", use_sim_time="true")
    with running(server), closing(Caller("/one")) as caller, running(start("/one", *SIM)) as caller.robot:
        caller.await_robot()
        yield caller


def ending(call):
    outcome = call.outcome()
    return outcome.status, outcome.result.reason


def test_a_profile_is_made_from_the_running_robot(caller, cli, profile):
    made = cli.json("robot", "new", "--connect", "ros2:/one", "--out", "asked")
    asked = load_profile(cli.folder / "asked")
    assert (made["arm"], made["head"]) == (list(profile.arm.joints), list(profile.head.joints))
    assert (asked.camera.link, asked.camera.intrinsics) == (profile.camera.link, profile.camera.intrinsics)
    ros = tomllib.loads((cli.folder / "asked/profile.toml").read_text(encoding="utf-8"))["ros"]
    assert (ros["head"], ros["gripper_takes"]) == ("/head_controller/joint_trajectory", "gripper-action")
    assert (ros["base_takes"], ros["base_watchdog_s"]) == ("twist-stamped", profile.ros.base_watchdog_s)
    assert ros["cameras"]["main"]["depth"] == "/camera/camera/aligned_depth_to_color/image_raw"


def test_the_simulator_has_shared_memory_for_a_whole_frame(caller):
    mapped = Path(f"/proc/{caller.robot.pid}/maps").read_text(encoding="utf-8")
    segments = [Path(name) for name in re.findall(r"(?m)/dev/shm/fast\w+$", mapped)]
    assert max(each.stat().st_size for each in segments) > 1280 * 720 * (3 + 2)


def test_goals_that_cannot_start_say_why_and_move_nothing(caller):
    unknown = caller.call("grasp", object="cup", on="table", at=[0.0, 0.1])
    assert ending(unknown) == (GoalStatus.STATUS_ABORTED, "bad-input")
    assert ending(caller.call("clear", at=[1.0])) == (GoalStatus.STATUS_ABORTED, "bad-input")
    assert ending(caller.call("place")) == (GoalStatus.STATUS_ABORTED, "hand-empty")
    assert list(caller.motion) == [0.0]


def test_a_clock_that_jumps_ends_the_goal_with_its_reason(caller):
    call = caller.call("grasp", object="cup")
    until(caller.is_moving)
    caller.set_simulator("clock_offset_s", -100.0)
    assert ending(call) == (GoalStatus.STATUS_ABORTED, "clock-jumped")


def test_the_goal_of_a_killed_caller_ends(caller):
    caller.await_robot()
    example = get_package_share_path("grasping_ros") / "examples/plain_rclpy.py"
    line = [sys.executable, example, "cup", "--ros-args", "-r", "__ns:=/one"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as other:
        for _ in range(8):  # by then it has long been beating
            other.stdout.readline()
        other.kill()
    until(lambda: "caller-lost" in caller.health["skill"].message)


def test_a_second_goal_is_refused_and_a_cancelled_one_stops(caller):
    call = caller.call("grasp", object="cup")
    until(lambda: "SweepHead" in call.leaves and caller.is_moving())
    assert not caller.call("place").handle.accepted
    call.handle.cancel_goal_async()
    assert ending(call) == (GoalStatus.STATUS_CANCELED, "interrupted")
    until(lambda: caller.read_at > caller.motion[-1] + 0.5)


def test_after_all_that_it_lifts_the_cup_and_shows_what_it_measured(caller, profile):
    frames, marks = {}, set()

    def note(message):
        frames.update({each.child_frame_id: each for each in message.transforms})

    caller.node.create_subscription(TFMessage, "/tf", note, 100)
    caller.node.create_subscription(MarkerArray, "grasping/markers", lambda m: marks.update(k.ns for k in m.markers), 1)
    call = caller.call("grasp", object="cup")
    assert ending(call) == (GoalStatus.STATUS_SUCCEEDED, "")
    assert call.leaves.index("MoveToPregrasp") < call.leaves.index("ServoToGrasp") < call.leaves.index("Lift")
    assert end(caller.robot)["referee"]["lifted"]
    assert {"hand", "target", "grasps"} <= marks
    assert frames["base_link"].header.frame_id == "odom"
    target, grasp = (frames[f"one/grasping_{name}"] for name in ("target", "grasp"))
    assert frames["one/grasping_hand"].header.frame_id == target.header.frame_id == profile.camera.link
    places = [[getattr(each.transform.translation, axis) for axis in "xyz"] for each in (target, grasp)]
    assert 0.3 < places[0][2] < 1.0
    assert np.linalg.norm(np.subtract(*places)) < 0.06


@pytest.fixture
def peer(request):
    """A node in a namespace of the test's own."""
    with closing(Caller(f"/{request.node.name[:40]}", watches=False)) as peer:
        yield peer.node


def wiring_once(node, profile, is_found, monkeypatch, *rules):
    """Discovery takes its time, so the graph is read until it has what the test has put there."""
    monkeypatch.setattr(sys, "argv", ["grasping", "--ros-args", *(word for rule in rules for word in ("-r", rule))])
    with closing(Ros2Node("driver", print, node.get_namespace())) as ros:
        return until(lambda: is_found(wiring := read_wiring(ros, profile)) and wiring, 60)


def test_a_silent_topic_is_named_with_those_that_exist_and_a_remapping_cures_it(peer, profile, monkeypatch):
    space = peer.get_namespace()
    peer.create_publisher(JointState, "encoders", qos_profile_sensor_data)
    wiring = wiring_once(peer, profile, lambda wiring: f"{space}/encoders" in str(wiring.silent[0]), monkeypatch)
    assert str(wiring.silent[0]).startswith(f"{space}/joint_states, which is ros.joint_states, is silent")
    remapped = "joint_states:=encoders"
    wiring = wiring_once(peer, profile, lambda wiring: "joint_s" not in str(wiring.silent), monkeypatch, remapped)
    assert wiring.topics.joint_states == (f"{space}/encoders",)


def test_a_qos_mismatch_is_named_unless_another_subscriber_fits(peer, profile, monkeypatch):
    topic, latched = (
        "head_controller/joint_trajectory",
        QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL),
    )
    peer.create_subscription(JointTrajectory, topic, print, latched)
    wiring = wiring_once(peer, profile, lambda wiring: "QoS" in wiring.unheard["head"], monkeypatch)
    assert "asks for transient-local durability" in wiring.unheard["head"]
    peer.create_subscription(JointTrajectory, topic, print, qos_profile_sensor_data)
    assert "arm" in wiring_once(peer, profile, lambda wiring: "head" not in wiring.unheard, monkeypatch).unheard


def test_a_remapped_image_may_be_compressed_and_takes_its_calibration_along(peer, profile, monkeypatch):
    peer.create_publisher(CompressedImage, "eye/image/compressed", qos_profile_sensor_data)
    rule = "camera/color/image_raw:=eye/image/compressed"
    wiring = wiring_once(peer, profile, lambda wiring: "main.rgb" not in str(wiring.silent), monkeypatch, rule)
    assert wiring.topics.images["main", "info"] == f"{peer.get_namespace()}/eye/camera_info"


def test_images_are_read_as_reliably_as_they_are_published(peer):
    topics = {f"{peer.get_namespace()}/{name}": qos for name, qos in (("a", qos_profile_sensor_data), ("b", 5))}
    for topic, qos in topics.items():
        peer.create_publisher(Image, topic, qos)
    with closing(Ros2Node("driver", print)) as ros:
        until(lambda: all(map(ros.node.count_publishers, topics)))
        assert [reading_qos(ros, topic, 2, True).reliability.name for topic in topics] == ["BEST_EFFORT", "RELIABLE"]


def test_bad_ros_arguments_are_bad_input(cli):
    done = cli("sim", "serve", "--ros2", "--json", "--ros-args", "-r", "no rule")
    assert (done.returncode, json.loads(done.stdout)["reason"]) == (2, "bad-input")
