"""What the ROS 2 code does that needs no ROS. tests/ros2 has the rest."""

import importlib.util
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest

from grasping import BadInput
from grasping.cli.ros_environment import prefer_own_libraries, without_ros_arguments
from grasping.drivers import trust
from grasping.drivers.address import check_address, ros2_namespace
from grasping.drivers.remote.feed import Feed
from grasping.drivers.ros.messages import time_of
from grasping.drivers.ros2.shared_memory import PROFILE, room_for_images
from grasping.drivers.ros2.survey import FoundCamera, FoundController, FoundRobot
from grasping.drivers.served.ros2_control import check_trajectory, twist_lasts
from grasping.geometry.poses import pose
from grasping.onboarding.running_robot import add_camera_frame, wiring_as_found
from grasping.robot.urdf import origin_of

ROS_2 = Path(__file__).parents[1] / "ros2"


def trajectory(names="ab", stamp=0.0, times=(0.1, 0.2), **fields):
    points = [{"positions": [0.0] * len(names), "time_from_start": time_of(time, 2)} | fields for time in times]
    return {"header": {"stamp": time_of(stamp, 2)}, "joint_names": list(names), "points": points}


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (trajectory("a"), "joints"),
        (trajectory("ac"), "joints"),
        (trajectory(times=()), "no points"),
        (trajectory(velocities=[0.0, 1e-3]), "last point"),
        (trajectory(stamp=99.7), "in the past"),
        (trajectory(times=(0.2, 0.2)), "increase"),
        (trajectory(positions=[]), "positions"),
        (trajectory(accelerations=[0.0]), "accelerations"),
        (trajectory(effort=[1.0, 1.0]), "efforts"),
    ],
)
def test_a_trajectory_is_refused_as_ros2_control_refuses_it(message, cause):
    check_trajectory(trajectory("ba", stamp=99.9), "ab", 100.0)
    with pytest.raises(ValueError, match=cause):
        check_trajectory(message, "ab", 100.0)


def test_a_twist_times_out_from_its_stamp():
    def stamped(stamp):
        return {"header": {"stamp": time_of(stamp, 2)}}

    assert [twist_lasts(stamped(stamp), 100.0, 0.5) for stamp in (0.0, 99.7)] == pytest.approx([0.5, 0.2])
    with pytest.raises(ValueError, match="old"):
        twist_lasts(stamped(99.4), 100.0, 0.5)


@pytest.mark.parametrize(("step", "reason"), [(-5, "clock-jumped"), (5, "clock-jumped"), (0.5, None), (-0.5, None)])
def test_a_jump_of_the_robots_clock_is_a_fault_and_a_late_message_is_none(profile, monkeypatch, step, reason):
    feed, now = Feed(profile, ()), [0.0]
    monkeypatch.setattr(feed.clock, "local", lambda: now[0])
    for arrival, stamp in [*((t, t) for t in np.arange(0, 1, 0.02)), (3.0, 1.0), (3.01, 3.01), (3.02, 3.02 + step)]:
        assert feed.fault is None
        now[0] = arrival
        feed.joints("arm", 1000 + stamp, dict.fromkeys(feed.needed, 0.0))
    assert (feed.fault and feed.fault.reason) == reason


def test_an_address_may_name_a_namespace():
    addresses = "ros2", " ROS2 ", "ros2://", "ros2:/left/arm", "ros2://left", "ws://ros2"
    assert list(map(ros2_namespace, addresses)) == ["", "", "", "/left/arm", "/left", None]
    with pytest.raises(BadInput, match="ros2:/NAMESPACE"):
        check_address("ros2:/9 lives")


def test_a_robot_in_another_domain_has_its_own_first_run(profile, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    trust.note_success(profile, "ros2")
    assert trust.is_tried(profile, "ros2")
    monkeypatch.setenv("ROS_DOMAIN_ID", "5")
    assert not trust.is_tried(profile, "ros2")


def test_a_sourced_ros_keeps_its_arguments_and_does_not_shadow_our_libraries(monkeypatch):
    assert without_ros_arguments(["serve", "--ros-args", "-r", "a:=b", "--", "--yes", "--ros-args"]) == [
        "serve",
        "--yes",
    ]
    monkeypatch.setenv("AMENT_PREFIX_PATH", "/opt/ros/jazzy")
    monkeypatch.setenv("PYTHONPATH", "/opt/ros/jazzy/site:/mine")
    monkeypatch.setattr(sys, "path", ["/opt/ros/jazzy/site", "/mine", "/venv/site"])
    prefer_own_libraries()
    assert sys.path == ["/mine", "/venv/site", "/opt/ros/jazzy/site"]


@pytest.mark.skipif(importlib.util.find_spec("rclpy") is not None, reason="ROS 2 is sourced")
@pytest.mark.parametrize("words", ["serve", "sim serve --ros2", "robot new --connect ros2", "grasp cup --connect ros2"])
def test_without_ros_a_command_says_what_to_source(cli, words):
    assert "Source ROS 2's setup.bash" in cli.refusal(*words.split())


def test_a_camera_that_only_tf_knows_joins_the_description(profile):
    robot = ET.fromstring('<robot><link name="base"/></robot>')
    found = FoundRobot(camera=FoundCamera("/rgb", None, "lens", profile.camera.intrinsics, 30))
    notes = []
    assert add_camera_frame(robot, found, notes) is None
    assert "does not join" in notes[0]
    found.frames = {
        "lens": ("rig", pose((0, 0, 0.1))),
        "rig": ("room", pose((1, 0, 0))),
        "base": ("room", pose((0, 2, 0))),
    }
    assert add_camera_frame(robot, found, notes) == "lens"
    assert origin_of(robot.find("joint"))[:3, 3] == pytest.approx((1, -2, 0.1))


def test_a_controller_that_would_refuse_our_joints_is_not_chosen(profile):
    arm, head, notes = profile.arm.joints, profile.head.joints, []
    both, own = FoundController("/both/t", "trajectory", arm + head), FoundController("/arm/t", "trajectory", arm[::-1])
    wiring = wiring_as_found(profile, FoundRobot(controllers=[both, own]), notes)
    assert (wiring.arm, wiring.head, wiring.base_watchdog_s) == ("/arm/t", None, None)
    assert any("just the head's joints: /both/t moves" in note for note in notes)


def test_the_example_tree_uses_the_actions_own_fields():
    for node in (
        each for each in ET.parse(ROS_2 / "grasping_ros/examples/move_cup.xml").iter() if "action_name" in each.attrib
    ):
        definition = (ROS_2 / f"grasping_interfaces/action/{node.tag}.action").read_text(encoding="utf-8")
        fields = {line.split()[1] for line in definition.splitlines() if line[:1].isalpha()}
        assert node.attrib.pop("action_name") == f"grasping/{node.tag.casefold()}"
        assert set(node.attrib) <= fields


@pytest.mark.parametrize(
    ("environment", "names"),
    [
        ({}, ["FASTDDS_DEFAULT_PROFILES_FILE"]),
        ({"ROS_DISTRO": "jazzy"}, ["FASTRTPS_DEFAULT_PROFILES_FILE"]),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"}, []),
        ({"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}, []),
    ],
)
def test_shared_memory_is_enlarged_unless_the_user_has_set_up_fast_dds(environment, names):
    assert room_for_images(environment) == dict.fromkeys(names, str(PROFILE))
