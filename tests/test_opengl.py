"""Our renderer, with PyBullet's own as the reference."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
import trimesh

from grasping import Grasper, RobotFault
from grasping.drivers.sim.assets import Assets
from grasping.drivers.sim.bullet import renderers
from grasping.drivers.sim.bullet.stage import BulletStage
from grasping.drivers.sim.opengl.stage import OpenGLStage
from grasping.drivers.sim.physics import Moment, Prop
from grasping.geometry.camera import Intrinsics, looking_at
from grasping.geometry.poses import pose, transform

CAMERA, WORLD_T_CAMERA = Intrinsics(320, 240, 300, 300, 160, 120), looking_at(np.array([-1, 0, 1.0]), np.zeros(3))


@pytest.fixture
def assets():
    with closing(Assets()) as made:
        yield made


def at(shot, point):
    u, v = np.rint(CAMERA.project(transform(np.linalg.inv(WORLD_T_CAMERA), np.array(point)))).astype(int)
    return shot.rgb[v, u].astype(int), shot.owners[v, u]


@pytest.mark.parametrize(("robot", "seed"), [("mbot", 1), ("panda", 3)])
def test_it_draws_what_pybullets_plugin_draws(robot, seed):
    with Grasper(robot, seed=seed) as grasper:
        camera = grasper.driver._camera
        view = camera._delivered.moment, camera._lens, camera._delivered.world_T_camera
        ours, reference = camera._stage.shoot(*view, owners=True), BulletStage(camera._stage.props, camera._stage.light)
        theirs = [reference.shoot(*view) for _ in range(4)][-1]  # its first frames have no shadows
        assert isinstance(camera._stage, OpenGLStage)
        assert np.mean(ours.owners != reference.shoot(*view, owners=True).owners) < 0.002
    elsewhere = ours.owners != list(reference.props).index("robot")  # the plugin shades a box as if it were round
    assert np.mean(np.abs(ours.rgb.astype(int) - theirs.rgb).max(axis=2)[elsewhere] > 3) < 0.015
    assert np.quantile(np.abs(ours.depth - theirs.depth) / ours.depth**2, 0.9) < 5e-4


def test_a_shadow_falls_away_from_the_lamp_from_the_first_frame_on_and_on_any_thread(assets):
    props = {
        name: Prop(assets.surface(trimesh.creation.box((side, side, 0.01))))
        for name, side in {"a": 9, "b": 0.1}.items()
    }
    stage, moment = OpenGLStage(props, (0, 4, 4)), Moment({"a": pose(), "b": pose((0, 0, 0.3))}, {})
    first = stage.shoot(moment, CAMERA, WORLD_T_CAMERA, True)
    assert at(first, (0, -0.3, 0))[0][0] < 0.9 * at(first, (0, 0.3, 0))[0][0]
    assert np.ptp(first.rgb[first.owners == 0][:50]) < 3  # beyond the shadow map, everything is lit
    with ThreadPoolExecutor(2) as pool:
        others = list(pool.map(lambda _: stage.shoot(moment, CAMERA, WORLD_T_CAMERA).rgb, range(4)))
    assert all(np.array_equal(each, first.rgb) for each in others)


def test_a_robots_meshes_turn_with_their_joints_and_a_link_with_no_visual_shows(assets):
    mesh = assets.path(".stl")
    trimesh.creation.box((1, 1, 1)).export(mesh)
    urdf = f"""<robot name="r">
      <link name="foot"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
      <link name="arm"><visual><origin xyz="0.3 0 0"/>
        <geometry><mesh filename="{mesh}" scale="0.1 -0.1 0.1"/></geometry>
        <material name="red"><color rgba="1 0 0 1"/></material></visual></link>
      <joint name="j" type="continuous"><parent link="foot"/><child link="arm"/><axis xyz="0 0 1"/></joint></robot>"""
    stage = OpenGLStage({"robot": Prop(assets.text(urdf, ".urdf"))}, (-3, 0, 4))
    shot = stage.shoot(Moment({"robot": pose()}, {"robot": {"j": np.pi / 2}}), CAMERA, WORLD_T_CAMERA, True)
    assert [at(shot, point)[1] for point in ((0, 0, 0), (0, 0.3, 0), (0.3, 0, 0))] == [0, 0, -1]
    assert at(shot, (0, 0.3, 0))[0].tolist() == [pytest.approx(240, abs=15), 0, 0]


def test_without_opengl_pybullet_draws_unless_ours_was_asked_for(monkeypatch):
    monkeypatch.setattr(renderers, "obstacle", lambda: "no driver")
    assert isinstance(renderers.new_stage({}, (0, 0, 1)), BulletStage)
    monkeypatch.setenv("GRASPING_RENDERER", "OpenGL")
    with pytest.raises(RobotFault, match="no driver"):
        renderers.new_stage({}, (0, 0, 1))


def test_a_machine_with_no_graphics_driver_still_gets_a_picture(monkeypatch):
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", "/nowhere.json")
    program = (
        "from grasping import Grasper; d = Grasper().driver; print(type(d._camera._stage), d.frame().rgb.std() > 9)"
    )
    assert "BulletStage'> True" in subprocess.check_output([sys.executable, "-c", program], text=True)
