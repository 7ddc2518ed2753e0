"""Whole requests through the drivers, with `sim serve` in another process."""

import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from grasping import Grasper
from grasping.resources import find

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.fixture(autouse=True)
def no_robot_is_tried_yet(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@contextmanager
def served(cli, *words):
    server = subprocess.Popen(cli.line("sim", "serve", "--port", 0, "--json", *words), cwd=cli.folder, **PIPES)
    try:
        server.url = re.findall(r"\w+://\S+", server.stderr.readline())[0]
        yield server
    finally:
        server.kill()
        server.communicate()


def report(server):
    server.terminate()
    return json.loads(server.communicate()[0])


def rewired(cli, robot, old, new):
    path = find("robot", robot)
    text = path.read_text(encoding="utf-8").replace(f'"{robot}.urdf"', json.dumps(str(path.with_name(f"{robot}.urdf"))))
    assert old in text
    (cli.folder / "mine").mkdir(exist_ok=True)
    (cli.folder / "mine/profile.toml").write_text(text.replace(old, new), encoding="utf-8")
    return "mine"


COMPRESSED = """package = "ros2_control"
gripper_takes = "parallel-gripper-action"
[ros.cameras.main]
rgb = "/eye/image_raw/compressed"
depth = "/eye/depth/compressedDepth"
"""
GRASPS = {
    "kinova-ros, late and lossy": ("mbot", "tall-mug", "cup", "--delay", 0.1, "--drop", 0.2),
    "ros2_control, compressed, another clock": (None, "orange", "orange", "--float-depth", "--camera-clock", 37),
    "barrett": ("wam", "water-bottle", "bottle"),
    "naoqi": ("pepper", "box", "box"),
}


@pytest.mark.parametrize("case", GRASPS)
def test_a_whole_grasp_goes_through_the_driver(cli, case):
    robot, model, label, *conditions = GRASPS[case]
    robot = robot or rewired(cli, "mbot", 'package = "kinova-ros"\n', COMPRESSED)
    with served(cli, "--robot", robot, "--scene", model, *conditions) as server:
        result = cli.json("grasp", label, "--robot", robot, "--connect", server.url, "--yes", "--speed", 1)
        verdict = report(server)["referee"]
    assert result["referee"] is None
    assert (result["ok"], verdict["lifted"], verdict["collisions"]) == (True, True, 0)


@pytest.mark.parametrize(
    ("robot", "fault", "phase", "reason"),
    [
        ("mbot", "cut-link", "reach", "link-lost"),
        ("mbot", "freeze-camera", "look", "stale-camera"),
        ("wam", "nan-joints", "reach", "bad-joints"),
        ("wam", "none", "reach", None),
        ("pepper", "none", "look", None),
    ],
)
def test_after_a_fault_the_robot_is_at_rest_in_half_a_second(cli, robot, fault, phase, reason):
    with served(cli, "--robot", robot, "--scene", "tall-mug", "--fault", fault, "--at", phase, "--once") as server:
        words = "grasp", "cup", "--robot", robot, "--connect", server.url, "--yes", "--speed", 1, "--json"
        client = subprocess.Popen(cli.line(*words), cwd=cli.folder, **PIPES)
        if reason is None and any("Fault" in line for line in server.stderr):
            client.kill()
        said = client.communicate()[0]
        found = json.loads(server.communicate(timeout=120)[0])
    assert found["rest_after_s"] <= 0.5
    if reason:
        assert (client.returncode, json.loads(said)["reason"]) == (3, reason)


def test_a_naoqi_that_dies_in_the_middle_of_a_request_is_a_lost_link_though_pinocchio_came_first(cli):
    program = "import pinocchio; from grasping.cli import main; main()"  # its Boost clashes with that of qi
    with served(cli, "--robot", "pepper", "--fault", "none", "--at", "look") as server:
        words = "grasp", "box", "--robot", "pepper", "--connect", server.url, "--yes", "--json"
        client = subprocess.Popen([sys.executable, "-c", program, *words], cwd=cli.folder, **PIPES)
        assert any("Fault" in line for line in server.stderr)
        server.send_signal(signal.SIGSTOP)
        time.sleep(0.3)  # calls pile up unread, so that the connection is reset, and not just closed
        server.kill()
        assert (json.loads(client.communicate()[0])["reason"], client.returncode) == ("link-lost", 3)


def test_nothing_moves_in_a_dry_run_or_before_the_first_yes(cli):
    with served(cli, "--robot", "wam", "--scene", "tall-mug", "--fault", "none", "--at", "reach") as server:
        words = "grasp", "cup", "--robot", "wam", "--connect", server.url
        asked = subprocess.run(cli.line(*words), input="\n", cwd=cli.folder, **PIPES)
        assert (asked.returncode, "50% of its speed" in asked.stderr) == (2, True)
        assert "Nothing has moved" in cli.json(*words, "--dry-run")["message"]
        assert cli.json("grasp", "orange", *words[2:], "--dry-run", status=1)["reason"] == "not-found"
        assert report(server)["rest_after_s"] is None  # the arm never began to reach


def statuses(cli, *words, status=0):
    return {check["name"]: check for check in cli.json("doctor", *words, status=status)["checks"]}


@pytest.mark.parametrize("says_so", [True, False])
def test_a_robot_gets_the_detector_for_real_images_unless_it_says_that_it_is_simulated(cli, monkeypatch, says_so):
    if not says_so:
        monkeypatch.setattr("grasping.drivers.ros.link.SIMULATOR", "/unheard/of")
    with served(cli) as server, Grasper(connect=server.url, dry_run=True) as robot:
        assert ("banana" in robot.context.detector.labels) != says_so


def test_the_doctor_passes_a_sound_robot_and_names_a_wrong_topic(cli):
    with served(cli, "--robot", "wam", "--delay", 0.05) as server:
        checks = statuses(cli, "--robot", "wam", "--connect", server.url)
        wrong = rewired(cli, "wam", 'package = "barrett"', 'package = "barrett"\narm = "/wam/jnt_vel"')
        topics = statuses(cli, "--robot", wrong, "--connect", server.url, status=3)["topics"]
    assert {checks[name]["status"] for name in ("install", "topics", "delay", "depth alignment")} <= {"ok", "warn"}
    assert int(re.search(r"round trip takes (\d+) ms", checks["delay"]["detail"])[1]) >= 90
    assert (topics["status"], "/wam/jnt_vel," in topics["detail"]) == ("fail", True)


def test_the_doctor_notices_lost_frames_and_a_clock_that_is_behind(cli):
    with served(cli, "--drop", 0.7, "--camera-clock", -2) as server:
        checks = statuses(cli, "--connect", server.url, status=3)
    assert checks["rates"]["status"] != "ok"
    assert (checks["delay"]["status"], "clock_offset_s" in checks["delay"]["detail"]) == ("fail", True)


def test_the_doctor_needs_no_robot_and_fails_a_missing_detector(cli):
    checks = statuses(cli, "--detector", "gone.onnx", status=1)
    assert [checks[name]["status"] for name in ("install", "detector", "topics")] == ["ok", "fail", "skip"]


def test_an_address_must_be_whole_and_answer(cli):
    assert "neither ws://" in cli.refusal("grasp", "cup", "--connect", "robot:9090")
    with served(cli) as server:
        report(server)
    assert cli.json("grasp", "cup", "--connect", server.url, status=3)["reason"] == "link-lost"
