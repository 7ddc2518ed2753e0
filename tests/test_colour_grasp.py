"""Grasping with a still camera that has no depth: placing it, outlining things, fitting them, and telling the truth."""

import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest
import trimesh

from grasping import Grasper
from grasping.drivers.sim import shapes
from grasping.drivers.sim.scene import Scene
from grasping.geometry.camera import Intrinsics, looking_at
from grasping.geometry.poses import displaced, inverse, length, pose, rpy, transform
from grasping.geometry.support import Support
from grasping.perception.detection.base import Detection
from grasping.perception.hand.bundle import Bundle
from grasping.perception.hand.calibration import solve_calibration
from grasping.perception.hand.camera_fix import fix_camera, sees_by_colour
from grasping.perception.markers.tags import Sighting
from grasping.perception.scene.colour import scene as colour
from grasping.perception.scene.colour.backdrop import backdrop_of
from grasping.perception.scene.colour.outline_fit import on_plane
from grasping.perception.scene.colour.target import ColourTarget
from grasping.perception.scene.evidence import Evidence
from grasping.perception.scene.survey import Survey
from grasping.perception.view import View
from grasping.resources import find
from grasping.robot.kinematics import Calibration, Correction, Kinematics
from grasping.robot.loading import load_profile
from grasping.robot.protocols import Frame

CAMERA = Intrinsics(640, 480, 550.0, 550.0, 319.5, 239.5)
WORLD_T_CAMERA = looking_at(np.array([0.05, -0.4, 0.38]), np.array([0.0, 0.0, 0.06]))
TABLE = Support(0.0, np.zeros(2), np.eye(2), np.full(2, 2.0), 0.0)
WOOD, RED, BLUE = np.array([170, 135, 100]), (190, 40, 40), (40, 70, 190)
NOWHERE = np.zeros((480, 640), bool)
CUP = shapes.cup(0.042, 0.04, taper=0.85, handle=0.013).surface
FAULTS = {"camera_mount_m": [0.012, -0.012, 0.011], "camera_mount_deg": [1.0, -1.3, 1.15]}


def drawn(*things, shadows=True):
    """A view of meshes, each with its place and colour, on a grained table. The first is the furthest."""
    view, rng = View(Frame(0.0, NOWHERE, NOWHERE), CAMERA, WORLD_T_CAMERA), np.random.default_rng(0)
    image = WOOD * (1 - 0.2 * cv2.resize(rng.random((6, 90)), (640, 480)))[..., None]

    def covered(triangles):
        mask = np.zeros((4 * 480, 4 * 640), np.uint8)
        for corners in np.rint(4 * view.pixels(triangles) + 1.5).astype(np.int32):
            cv2.fillConvexPoly(mask, corners, 255)
        return cv2.resize(mask, (640, 480), interpolation=cv2.INTER_AREA)[..., None] / 255

    for mesh, at, _ in things * shadows:
        triangles = mesh.triangles + at
        image *= 1 - 0.4 * covered(triangles + triangles[..., 2:] * (0.9, -0.3, -1))
    for mesh, at, tone in things:
        image += covered(mesh.triangles + at) * (tone - image)
    rgb = np.clip(image + rng.normal(0, 2, image.shape), 0, 255).astype(np.uint8)
    return replace(view, frame=Frame(0.0, rgb, np.zeros((480, 640), np.float32)))


def seen(view):
    backdrop = backdrop_of(view.frame.rgb, NOWHERE, ~NOWHERE)
    fix = fix_camera([], load_profile("so101"))
    return colour.ColourScene(Survey((view,), (), None, TABLE, np.zeros((0, 3)), fix=fix, backdrop=backdrop))


def turned(mesh, angles):
    mesh = mesh.copy().apply_transform(pose(rotation=rpy(angles)))
    return mesh.apply_translation(-np.append(mesh.bounds[:, :2].mean(axis=0), mesh.bounds[0, 2]))


@pytest.mark.parametrize(
    ("mesh", "width", "height", "is_round"),
    [
        (CUP, 0.042, 0.04, True),
        (shapes.ball(0.05).surface, 0.05, 0.05, True),
        (shapes.bottle(0.034, 0.11).surface, 0.034, 0.11, True),
        (turned(trimesh.creation.box((0.07, 0.03, 0.025)), (0, 0, 0.5)), 0.03, 0.025, False),
        (turned(trimesh.creation.cylinder(0.015, 0.09), (0, np.pi / 2, -0.6)), 0.03, 0.03, False),
    ],
    ids=["cup", "ball", "bottle", "block", "roller"],
)
def test_an_outline_gives_place_and_size_in_spite_of_grain_and_shadow(mesh, width, height, is_round):
    view = drawn((mesh, at := (0.06, 0.03, 0.0), RED))
    (thing,) = seen(view).things(view)
    assert thing.shape.base == pytest.approx(at, abs=0.003)
    assert (thing.shape.width, thing.shape.height) == pytest.approx((width, height), abs=0.003)
    assert (thing.shape.round, thing.doubts) == (is_round, ())


def test_things_that_overlap_are_parted_by_hue_and_a_box_names_one():
    view = drawn((shapes.bottle(0.034, 0.11).surface, (0.015, 0.04, 0), BLUE), (CUP, (0, -0.01, 0), RED))
    scene = seen(view)
    places = sorted(thing.shape.base[:2].tolist() for thing in scene.things(view))
    assert np.array(places) == pytest.approx(np.array([(0, -0.01), (0.015, 0.04)]), abs=0.006)
    (cup,) = scene.things(view, [Detection("cup", 0.9, view.box_around(CUP.vertices + (0, -0.01, 0)))])
    assert (cup.label, cup.shape.height) == ("cup", pytest.approx(0.04, abs=0.006))


def test_what_is_ambiguous_is_said_to_be_and_still_blocks():
    view = drawn((CUP, (-0.1, 0, 0), 0.55 * WOOD), shadows=False)
    assert [thing.doubts for thing in seen(view).things(view)] == [(colour.LIKE_THE_TABLE,)]
    bottle, places = shapes.bottle(0.034, 0.11).surface, [(0.03, 0.05, 0), (-0.025, 0.03, 0), (0, 0, 0)]
    view = drawn(*((bottle, at, RED) for at in places))
    scene = seen(view)
    assert [colour.NO_SIMPLE_SOLID in thing.doubts for thing in scene.things(view)] == [True]
    assert all(np.linalg.norm(scene.obstacles - np.add(at, (0, 0, 0.04)), axis=1).min() < 0.02 for at in places)


def test_an_image_without_a_table_gives_no_backdrop():
    patches = cv2.resize(np.random.default_rng(0).integers(0, 255, (12, 16, 3), np.uint8), (640, 480), interpolation=0)
    assert backdrop_of(patches, NOWHERE, ~NOWHERE) is None
    assert backdrop_of(np.zeros_like(patches), NOWHERE, ~NOWHERE) is None


def test_the_colours_say_where_the_thing_is_after_a_lift():
    view, rise = drawn((CUP, (0, 0, 0), RED)), np.array([0, 0, 0.12])
    scene = seen(view)
    target = ColourTarget(scene.things(view)[0], TABLE, np.zeros((0, 3)), scene.survey.backdrop)
    upper = np.indices((480, 640))[0] < view.pixels(rise / 2)[1]
    cases = [
        (drawn((CUP, rise, RED)), NOWHERE, Evidence.LIFTED),
        (view, NOWHERE, Evidence.LEFT_BEHIND),
        (drawn(), NOWHERE, Evidence.MISSING),
        (drawn(), upper, Evidence.VACATED),
        (view, ~NOWHERE, Evidence.UNKNOWN),
    ]
    assert [target.lift_evidence(after, hidden, rise)[0] for after, hidden, _ in cases] == [row[2] for row in cases]


def tag_views(profile, correction, count):
    rng, true, views = np.random.default_rng(1), Kinematics(profile, correction), []
    for q in np.array([0, -0.3, 0.3, 1.3, 0]) + rng.uniform(-0.5, 0.5, (count, 5)):
        camera_T_link = inverse(true.set(q).camera_pose()) @ true.pose(profile.markers.link)
        pixels = true.camera.project(transform(camera_T_link, Bundle(profile.markers).corners[0]))
        tags = (Sighting(0, pixels + rng.normal(0, 0.1, (4, 2))),)
        views.append(View(Frame(0.0, NOWHERE, np.zeros((480, 640), np.float32)), CAMERA, pose(), q, tags=tags))
    return views


def test_the_tags_place_a_camera_that_stands_far_from_its_profile_and_notice_a_bump():
    profile = load_profile("so101")
    true = Calibration(1.1, displaced(pose(), np.array([0.15, -0.05, -0.1, 0.1, -0.3, 0.05])))
    views = tag_views(profile, Correction(camera=true), 8)
    fix = fix_camera(views, profile)
    assert fix.is_sure
    cameras = (Kinematics(profile, each) for each in (fix.correction, Correction(camera=true)))
    believed, real = (View(views[0].frame, each.camera, each.camera_pose()) for each in cameras)
    cell = np.array([*profile.grid.in_base((0.0, 0.1)), profile.grid.table_height])
    assert length(on_plane(believed, real.pixels(cell), cell[2]) - cell) < 0.004
    assert fix.correction.camera.focal_scale == pytest.approx(1.1, abs=0.02)
    assert not fix_camera(views[:1] * 8, profile).is_sure
    assert fix_camera(views[:1], profile, fix) is fix
    bumped = replace(true, link_T_camera=displaced(true.link_T_camera, np.array([0, 0, 0, 0.02, 0, 0])))
    assert not fix_camera(tag_views(profile, Correction(camera=bumped), 1), profile, fix).is_sure


def test_calibrating_shifts_the_camera_and_leaves_the_arm_on_its_table():
    profile, true = load_profile("so101"), Calibration(1.0, pose((0.0, 0.02, 0.0)))
    found = solve_calibration(tag_views(profile, Correction(camera=true), 16), profile).correction
    assert length(found.mount) < 0.001
    assert found.camera.link_T_camera[1, 3] == pytest.approx(0.02, abs=0.005)


def test_only_a_still_camera_without_depth_sees_by_colour():
    assert [name for name in ("mbot", "panda", "pepper", "so101", "wam") if sees_by_colour(load_profile(name))] == [
        "so101"
    ]


@pytest.fixture(scope="module")
def panda(tmp_path_factory):
    folder = shutil.copytree(load_profile("panda").urdf.parent, tmp_path_factory.mktemp("robots") / "webcam")
    lines = (folder / "profile.toml").read_text().splitlines()
    (folder / "profile.toml").write_text("\n".join(line for line in lines if not line.startswith("depth_range")))
    return folder


def scene(*objects, **more):
    return Scene.model_validate({"objects": objects, "faults": FAULTS} | more)


def test_a_thing_is_followed_when_it_is_pushed_and_then_set_down(panda):
    push = {"when": "hand-near", "do": "move-object", "by": [0.04, 0.02]}
    with Grasper(panda, scene({"model": "espresso-cup"}, events=[push])) as robot:
        result = robot.grasp_object("anything", place=(-0.12, 0.15))
    assert (result.ok, result.attempts, result.referee.collisions) == (True, 1, 0)


SMALL_CUP = {"model": "espresso-cup", "scale": 0.7, "mass": 0.04, "at": [0.03, 0.1]}


def test_the_so101_holds_the_cup_and_leaves_its_neighbour():
    orange = {"model": "orange", "scale": 0.55, "mass": 0.03, "at": [-0.07, 0.08]}
    with Grasper("so101", scene(SMALL_CUP, orange)) as robot:
        result = robot.grasp_object("cup")
    assert (result.ok, result.referee.held, result.referee.collisions) == (True, True, 0)


def once(tmp_path):
    (path := tmp_path / "once.xml").write_text(find("tree", "grasp").read_text().replace('most="3"', 'most="1"'))
    return path


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        ({"when": "hand-near", "do": "remove-object"}, "target-lost"),
        ({"when": "lifted", "do": "remove-object"}, "dropped"),
        ({"do": "hide-markers", "seconds": 100}, "hand-not-seen"),
    ],
)
def test_what_goes_wrong_is_named(event, reason, tmp_path):
    with Grasper("so101", scene(SMALL_CUP, events=[event]), tree=once(tmp_path)) as robot:
        assert robot.grasp_object("cup").reason == reason
