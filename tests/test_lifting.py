"""The way up after a grasp, and what the robot says when nothing came up."""

import numpy as np
import pytest

from grasping import Grasper
from grasping.drivers.sim.scene import Scene
from grasping.geometry.poses import UP
from grasping.planning.motion.collision import NOTHING, Collisions
from grasping.planning.motion.ik import follow_line
from grasping.planning.motion.lifting import way_up
from grasping.robot.kinematics import Correction

RISE = 0.125


@pytest.mark.parametrize("is_blocked", [False, True])
def test_the_way_up_is_straight_unless_something_hangs_over_the_wrist(profile, is_blocked):
    collisions = Collisions(profile, Correction())
    kinematics, q = collisions.kinematics, np.array([0, 0, 0, 2.39, 4.51, 2.03, -2.75, 2.38, -2.62, 0.12])
    start = kinematics.set(q).pose()
    wrist = start[:3, 3] - 0.15 * start[:3, 2]
    obstacles = NOTHING.with_points(wrist[None] + UP * (RISE + 0.04)) if is_blocked else NOTHING
    way = way_up(collisions, obstacles, q, 0.7, start[None, :3, 3], RISE)
    assert (len(way) > 1, way[-1][2, 3] - start[2, 3]) == (is_blocked, pytest.approx(RISE))
    for goal in way:
        postures = follow_line(kinematics, q, goal, 0.02)
        assert min(collisions.clearance(each, 0.7, obstacles) for each in postures) > 0
        q = postures[-1]


def test_a_low_cup_is_drawn_out_of_a_shelf_in_which_the_wrist_cannot_rise():
    cup = {"model": "espresso-cup", "at": (-0.1486, -0.031), "yaw_deg": 110.9, "raised_m": 0.1}
    scene = Scene.model_validate({"objects": [cup, {"model": "shelf", "at": (0.0, 0.05)}]})
    with Grasper(scene=scene) as robot:
        result = robot.grasp_object("cup")
    assert (result.ok, result.referee.held, result.referee.hit) == (True, True, ())


@pytest.mark.parametrize(("leaf", "reason"), [("SetFingers", "target-lost"), ("CheckHeld", "dropped")])
def test_a_cup_that_vanishes_is_called_dropped_only_if_the_fingers_had_it(leaf, reason):
    def take_it_away(root):
        if type(root.tip()).__name__ == leaf and robot.driver._physics.item_pose(name) is not None:
            robot.driver._physics.put_item(name, None)

    with Grasper(scene=Scene.model_validate({"objects": [{"model": "espresso-cup"}]})) as robot:
        name = next(iter(robot.driver._referee._items))
        robot.watchers.append(take_it_away)
        assert robot.grasp_object("cup").reason == reason
