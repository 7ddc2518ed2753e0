import gc
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import grasping
from grasping import BadInput, Grasper


@pytest.fixture
def robot():
    with Grasper(scene="tall-mug") as grasper:
        yield grasper


def fingers(robot):
    return np.mean([robot.driver.state().positions[name] for name in robot.profile.gripper.joints])


def joints(robot):
    return np.array([robot.driver.state().positions[name] for name in robot.profile.joints])


def test_every_public_name_exists():
    assert all(getattr(grasping, name).__name__ == name for name in grasping.__all__)


def test_the_fingers_go_where_they_are_told(robot):
    for move, expected in ((robot.close_gripper, 1.3), (lambda: robot.set_fingers(50), 0.65), (robot.open_gripper, 0)):
        assert move()
        assert fingers(robot) == pytest.approx(expected, abs=0.02)


def test_the_hand_moves_by_an_offset_and_back_to_rest(robot):
    start = robot.get_eef_pose()
    assert robot.move_eef_relative(0.03, 0.05, 0.04)
    assert (robot.get_eef_pose() - start)[:3, 3] == pytest.approx([0.03, 0.05, 0.04], abs=0.002)
    assert robot.get_eef_pose()[:3, :3] == pytest.approx(start[:3, :3], abs=0.01)
    assert robot.go_to_pose("Rest")
    assert robot.get_eef_pose() == pytest.approx(start, abs=0.01)


@pytest.mark.parametrize(("offset", "reason"), [((0, 0, 1.5), "unreachable"), ((0.25, 0, -0.12), "no-path")])
def test_a_move_that_cannot_be_made_is_not_begun(robot, offset, reason):
    start = robot.get_eef_pose()
    assert robot.move_eef_relative(*offset).reason == reason
    assert robot.get_eef_pose() == pytest.approx(start, abs=1e-3)


@pytest.mark.parametrize("closures", [(0.0,), (0.0, 1.0)], ids=["opened", "closed on nothing"])
def test_a_hand_that_another_program_emptied_is_not_called_full(robot, closures):
    assert robot.grasp_object("cup")
    for closure in closures:
        robot.driver.grip(closure)
        robot.driver.wait(3.0)
    assert robot.grasp_object("cup", timeout=0.5).reason == "timeout"


def test_a_hand_that_another_program_opened_has_nothing_to_place(robot):
    assert robot.grasp_object("cup")
    robot.driver.grip(0.0)
    robot.driver.wait(3.0)
    assert robot.place_object().reason == "hand-empty"


def test_a_held_object_is_carried_and_blocks_a_second_grasp(robot):
    assert robot.grasp_object("Cup")
    assert robot.grasp_object("cup").reason == "hand-full"
    assert robot.move_eef_relative(z=0.03)
    assert robot.go_to_pose("rest")
    verdict = robot.driver.verdict()
    assert (verdict.lifted, verdict.hit) == (True, ())
    assert robot.open_gripper()
    assert not robot.driver.verdict().lifted


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda robot: robot.grasp_object("cupp"), "Did you mean 'cup'"),
        (lambda robot: robot.grasp_object("cup", pixel=(900, 0)), "outside the 640×480 image"),
        (lambda robot: robot.grasp_object("cup", place=(100, 50)), "millimetres"),
        (lambda robot: robot.go_to_pose("rset"), "Did you mean 'rest'"),
        (lambda robot: robot.set_fingers(120), "between 0"),
        (lambda robot: robot.move_eef_relative(z=float("nan")), "finite"),
    ],
)
def test_bad_arguments_raise_before_anything_moves(robot, call, message):
    with pytest.raises(BadInput, match=message):
        call(robot)
    assert robot.driver.now() == 0


def test_an_interrupt_stops_the_arm_at_once(robot):
    def interrupt(root):
        if robot.driver.now() > 4.5:
            moving.append(joints(robot))
        if len(moving) == 2:
            raise KeyboardInterrupt

    moving = []
    robot.watchers.append(interrupt)
    with pytest.raises(KeyboardInterrupt):
        robot.grasp_object("cup")
    robot.driver.wait(1)
    assert np.abs(moving[1] - moving[0]).max() > 0.01
    assert np.abs(joints(robot) - moving[1]).max() < 0.005


def test_one_robot_can_run_in_the_middle_of_anothers_grasp(robot):
    def meanwhile(root):
        if robot.driver.now() > 5 and not results:
            results.append(other.grasp_object("orange"))

    results = []
    with Grasper(scene="orange") as other:
        robot.watchers.append(meanwhile)
        results.append(robot.grasp_object("cup"))
    assert [(result.ok, result.referee.lifted) for result in results] == [(True, True)] * 2


def test_requests_leave_no_objects_behind():
    def census():
        gc.collect()
        return Counter(type(each).__name__ for each in gc.get_objects())

    with Grasper("wam", "tall-mug") as robot:
        counts = [census() for _ in range(5) if robot.go_to_pose("rest")]
    assert len(counts) == 5
    assert [
        kind for kind in counts[-1] if all(b[kind] > a[kind] for a, b in pairwise(counts[1:])) and kind != "Counter"
    ] == []
