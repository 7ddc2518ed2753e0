import subprocess
import sys
from contextlib import closing
from itertools import islice

import numpy as np
import pytest
import trimesh

from grasping import Grasper, RobotFault
from grasping.drivers.sim.bullet import physics
from grasping.drivers.sim.driver import Simulator
from grasping.drivers.sim.models import load_shape
from grasping.drivers.sim.scene import Scene
from grasping.geometry.poses import pose, rpy, transform
from grasping.perception.hand.bundle import Bundle
from grasping.perception.markers.tags import TagDetector
from grasping.training.dataset import examples

HEAD = "head_pan_joint"
FLAWLESS = {"arm_mount_m": (0, 0, 0), "camera_mount_deg": (0, 0, 0)}


def simulator(profile, seed=0, **scene):
    return closing(Simulator(profile, Scene.model_validate({"objects": [{"model": "tall-mug"}]} | scene), seed))


def drive(sim, velocities, seconds):
    for _ in range(round(30 * seconds)):
        sim.command(velocities)
        sim.wait(1 / 30)


@pytest.mark.parametrize(
    ("model", "width", "height"),
    [
        ("water-bottle", 65, 220),
        ("tall-mug", 80, 130),
        ("coffee-cup", 90, 110),
        ("espresso-cup", 58, 55),
        ("orange", 72, 72),
    ],
)
def test_the_erl_objects_have_their_sizes(model, width, height):
    assert 1000 * load_shape(model, 1.0).surface.extents[1:] == pytest.approx([width, height], abs=0.1)


def test_a_joint_keeps_to_its_speed_and_a_command_that_is_not_renewed_expires(profile):
    with simulator(profile) as sim:
        drive(sim, {HEAD: 50.0}, 0.5)
        assert sim.state().positions[HEAD] == pytest.approx(0.5, abs=0.01)
        sim.wait(2)
        assert sim.state().positions[HEAD] < 0.6
        with pytest.raises(RobotFault):
            sim.command({HEAD: float("nan")})


def test_frames_are_late_noisy_and_lack_depth_at_edges(profile):
    with simulator(profile, faults={"latency_s": 0.2}) as sim:
        first = sim.frame()
        assert 0.2 <= sim.now() - first.stamp + 1e-6 < 0.27
        sim.wait(0.1)
        second = sim.frame()
    assert 1.5 < np.std(first.rgb.astype(float) - second.rgb) / np.sqrt(2) < 2.5
    noise = first.depth - second.depth
    assert np.std(noise[60:100, :200]) > 2 * np.std(noise[400:, :200]) > 0
    assert 0.002 < np.mean(first.depth[100:] == 0) < 0.02


def test_rendered_tags_lie_where_the_camera_model_says(profile, kinematics, rest):
    with simulator(profile, faults=FLAWLESS) as sim:
        drive(sim, {HEAD: -1.0}, 1.3)
        sim.wait(0.4)
        kinematics.set(np.append(rest[:-1], sim.state().positions[HEAD]))
        tags = TagDetector("36h11").detect(sim.frame().rgb)
    camera_T_wrist = np.linalg.inv(kinematics.camera_pose()) @ kinematics.pose(profile.markers.link)
    assert len(tags) == 2
    for tag in tags:
        expected = kinematics.camera.project(transform(camera_T_wrist, Bundle(profile.markers).corners[tag.id]))
        assert np.abs(tag.corners - expected).max() < 0.3


def test_depth_looks_through_a_clear_object(profile):
    with simulator(profile) as opaque, simulator(profile, objects=[{"model": "tall-mug", "clear": True}]) as clear:
        solid, through = (sim.frame().depth[220:280, 300:340] for sim in (opaque, clear))
    assert np.all((through == 0) | (through > solid + 0.02))


def test_a_frozen_camera_gives_no_new_frame_until_it_thaws(profile):
    with simulator(profile, events=[{"do": "freeze-camera", "seconds": 1}]) as sim:
        sim.wait(0.9)
        assert sim.stamp() is None
        sim.wait(0.3)
        assert sim.stamp() >= 1


def test_the_referee_sees_the_arm_hit_the_table(profile):
    with simulator(profile) as sim:
        assert sim.verdict().collisions == 0
        drive(sim, {"odometry_x": 0.3}, 1.0)
        assert "table" in sim.verdict().hit


def test_the_referee_sees_the_arm_hit_the_robot(profile):
    with simulator(profile) as sim:
        drive(sim, {"j2s6s300_joint_2": -0.6}, 3.3)
        assert "itself" in sim.verdict().hit


def test_the_referee_sees_an_object_fall(profile):
    with simulator(profile, events=[{"do": "move-object", "by": (0, -0.3)}]) as sim:
        verdict = sim.verdict()
    assert (verdict.toppled, verdict.lifted) == (1, False)


def test_a_mesh_that_cannot_stand_has_fallen_before_time_begins_and_is_not_counted(profile, tmp_path):
    trimesh.creation.box((0.02, 0.02, 0.2)).apply_transform(pose(rotation=rpy((0.4, 0, 0)))).export(tmp_path / "a.stl")
    with simulator(profile, objects=[{"model": str(tmp_path / "a.stl")}]) as sim:
        assert sim._referee.centre("item0")[2] == pytest.approx(0.75, abs=0.003)
        assert sim.verdict().toppled == 0


def test_without_friction_nothing_is_lifted_and_nothing_is_claimed(monkeypatch):
    monkeypatch.setattr(physics, "FINGER_FRICTION", 0.0)
    monkeypatch.setattr(physics, "PAD_RADIUS", 0.0)
    with Grasper(scene="water-bottle", tree="open-loop") as robot:
        result = robot.grasp_object("bottle")
        fingers = [robot.driver.state().positions[name] for name in robot.profile.gripper.joints]
    assert (result.ok, result.referee.lifted) == (False, False)
    assert result.reason in ("empty-grasp", "dropped")
    assert fingers == pytest.approx([robot.profile.gripper.closed] * 3, abs=0.01)  # none sticks where it was held back


def test_a_scene_looks_the_same_whatever_was_drawn_before(profile):
    def picture():
        with Grasper() as robot:
            return robot.driver.photograph(eye=(0.3, -0.2, 1.1), at=(0.3, -0.55, 0.85))

    first = picture()
    for seed in range(3):
        list(islice(examples(profile, np.random.default_rng(seed)), 6))
        assert np.array_equal(picture(), first)


def test_the_first_frame_that_a_process_draws_is_like_any_other():
    script = "from grasping import Grasper; a, b = (Grasper().driver.frame().rgb for _ in 'ab'); print((a == b).all())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True\n"
