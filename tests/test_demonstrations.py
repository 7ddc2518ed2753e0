"""Teaching by showing: recording, planning, the three laws, and whole runs on rendered images."""

import importlib.util
import json
import shutil
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest

from grasping import BadInput, Grasper, RobotFault, TaskFailed, demonstrating
from grasping.bench.suite import load_suite
from grasping.bench.trials import Campaign
from grasping.bench.worker import path_error, run_trial
from grasping.drivers.sim.scene import Scene, load_scene
from grasping.geometry.planar import interaction, model_of
from grasping.geometry.poses import displaced, inverse, pose, rpy, transform
from grasping.perception.camera import video as footage
from grasping.perception.markers.object_marks import Wanted, follow_marks
from grasping.perception.markers.tags import tag_picture
from grasping.planning.demonstrations.alignment import align, smoothed
from grasping.planning.demonstrations.files import Demonstration, MotionPlan, load_demonstration, load_plan
from grasping.planning.demonstrations.pacing import Pace
from grasping.planning.demonstrations.reference import reference
from grasping.resources import find
from grasping.robot.kinematics import Kinematics
from grasping.robot.loading import load_profile
from grasping.robot.relative import RelativeMotion
from grasping.servo.visual import LAWS
from grasping.servo.visual.task import Aspect

spec = importlib.util.spec_from_file_location("plan_speed", Path(__file__).parents[1] / "scripts/plan_speed.py")
made_up = importlib.util.module_from_spec(spec)
spec.loader.exec_module(made_up)
WAM, MODEL = made_up.WAM, model_of(made_up.LAYOUT)
LENS = WAM.camera.intrinsics
FACING = pose((0.03, 0.05, 0.7), rpy((np.pi + 0.4, 0.3, 0.1)))
CARD = np.array([(-30, -20), (30, -20), (30, 20), (-30, 20), (0, 0)], float)


def five(**more):
    return [made_up.shown(60 - 6 * seed, seed, **more) for seed in range(5)]


def planned(shown, lens=LENS, profile=WAM, **more):
    usual = reference(shown, lens)
    return usual, demonstrating.plan(shown[0], usual, profile, **more)


def with_pixels(shown, change):
    return Demonstration(**shown.model_dump() | {"pixels": change(np.array(shown.pixels)).tolist()})


def card(frame, hidden=()):
    """Five like dots that turn through half a circle as they cross the image, and their true pixels."""
    turn = np.pi * frame / 40
    pixels = CARD @ np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]) + (60 + 5 * frame, 100)
    image = np.full((200, 320, 3), 220 - 2 * frame, np.uint8)
    for number in set(range(5)) - set(hidden):
        cv2.circle(image, np.rint(16 * pixels[number]).astype(int).tolist(), 80, (20, 20, 20), -1, cv2.LINE_AA, 4)
    return image, pixels


def footage_of(hidden):
    return ((frame / 30, card(frame, hidden(frame))[0]) for frame in range(41))


def test_record_follows_the_five_real_dots_with_no_swap(cli, data, tmp_path):
    folder = data / "tracking/dots/frames"
    result = cli.json("demo", "record", folder)
    assert (result["frames"], result["marks"], result["bridged_frames"]) == (501, 5, 0)
    pixels = np.array(load_demonstration(tmp_path / "demo-1.json").pixels)
    near, worst = pixels[0], 0.0
    for rgb, found in zip(footage.read_frames(folder), pixels, strict=True):
        _, _, sizes, centres = cv2.connectedComponentsWithStats((rgb[..., 1] > 150).astype(np.uint8))
        centres = centres[sizes[:, 4] > 30]
        near = centres[np.linalg.norm(centres - near[:, None], axis=2).argmin(axis=1)]
        worst = max(worst, np.linalg.norm(found - near, axis=1).max())
    print(f"\nThe dots of a demonstration: {worst:.2f} px at worst from each blob's centroid.")
    assert worst < 0.8
    assert "exists" in cli.refusal("demo", "record", folder, "--out", "demo-1.json")


def test_dropouts_are_bridged_and_identities_kept():
    def hidden(frame):
        return [1] if 5 <= frame < 15 else range(5) if 22 <= frame < 25 else []

    trace, true = follow_marks(footage_of(hidden), Wanted()), np.array([card(frame)[1] for frame in range(41)])
    order = np.linalg.norm(true[0][:, None] - trace.pixels[0], axis=2).argmin(axis=1)
    assert trace.pixels[:, order] == pytest.approx(true, abs=0.6)
    assert trace.bridged[:, order].sum(axis=0).tolist() == [3, 13, 3, 3, 3]


def test_a_long_dropout_names_the_mark_and_the_frame():
    with pytest.raises(TaskFailed, match="Mark 2 was lost at .* after frame 4"):
        follow_marks(footage_of(lambda frame: [1] if 5 <= frame < 30 else []), Wanted())


def test_a_tags_corners_are_recorded_from_a_video(cli, tmp_path):
    tag = cv2.resize(tag_picture("36h11", 7)[0], (80, 80), interpolation=cv2.INTER_AREA)
    video = cv2.VideoWriter(str(tmp_path / "a b.avi"), cv2.VideoWriter_fourcc(*"MJPG"), 10, (320, 200))
    for frame in range(12):
        image = np.full((200, 320, 3), 128, np.uint8)
        image[50:130, 20 + 10 * frame : 100 + 10 * frame] = tag[..., None] if frame != 5 else 128
        video.write(image)
    video.release()
    assert cli.json("demo", "record", "a b.avi", "--size", 0.05)["tag"] == 7
    shown = load_demonstration(tmp_path / "demo-1.json")
    assert shown.times[-1] == pytest.approx(1.1)
    assert np.array(shown.pixels)[:, 0] == pytest.approx(np.array([(27.5 + 10 * n, 57.5) for n in range(12)]), abs=0.4)


def test_a_live_camera_is_read_until_ctrl_c(monkeypatch):
    class Camera:
        frames = 0

        def read(self):
            self.frames += 1
            if self.frames > 8:
                raise KeyboardInterrupt
            return True, card(self.frames)[0]

        def release(self):
            pass

    monkeypatch.setattr(footage, "open_capture", lambda device: Camera())
    assert follow_marks(footage.stamped_frames("0", 30, 600), Wanted()).pixels.shape == (8, 5, 2)
    monkeypatch.setattr(Camera, "read", lambda _: (False, None))
    with pytest.raises(RobotFault, match="camera 0 gives no frames"):
        list(footage.stamped_frames("0", 30, 1))


def test_the_smoother_takes_noise_away_and_adds_no_lag():
    times = np.arange(300) / 30
    true = np.column_stack([np.sin(times), 2 * times])
    noisy = true + 0.1 * np.random.default_rng(0).normal(size=true.shape)
    assert np.std(smoothed(noisy, 1 / 30, 0.15) - true) < 0.04


def test_alignment_undoes_a_different_pace():
    shares = [np.linspace(0, 1, count) ** power for count, power in ((80, 1.0), (200, 1.8), (50, 0.7))]
    paths = [100 * np.column_stack([np.cos(6 * share) + 2 * share, np.sin(6 * share)]) for share in shares]
    times, aligned = align([np.arange(len(share)) / 30 for share in shares], paths, 100)
    assert np.abs(aligned - aligned[0]).max() < 6
    assert times[-1] == pytest.approx((79 + 199 + 49) / 90)


@pytest.mark.parametrize("wrong", [1.0, 1.8])
def test_a_plan_keeps_to_the_envelope_and_the_speed_and_ends_where_they_did(wrong):
    lens = replace(LENS, fx=LENS.fx * wrong, fy=LENS.fy * wrong, cx=LENS.cx * wrong, cy=LENS.cy * wrong)
    shown = five()
    usual, plan = planned(shown, lens, start=WAM.poses["rest"], pace=Pace(speed_m_s=0.08))
    along = np.einsum("knij,knj->kni", usual.in_image.axes, np.array(plan.pixels) - usual.pixels)
    assert np.all((usual.in_image.low - 0.1 < along) & (along < usual.in_image.high + 0.1))
    speeds = np.linalg.norm(np.diff(np.array(plan.poses)[:, :3], axis=0), axis=1) / np.diff(plan.times)
    assert 0.07 < speeds.max() < 0.0805
    assert plan.pixels[-1] == pytest.approx(np.mean([each.pixels[-1] for each in shown], axis=0), abs=0.5)


def test_the_order_of_the_dots_in_each_file_does_not_matter():
    shown = five()
    mixed = [shown[0], *(with_pixels(each, lambda pixels: pixels[:, [3, 0, 4, 2, 1]]) for each in shown[1:])]
    assert reference(mixed, LENS).pixels == pytest.approx(reference(shown, LENS).pixels)


def corner(seed):
    """At one speed throughout, with a right angle in the middle."""
    share = np.linspace(0, 1, 90)
    places = np.column_stack([np.minimum(share, 0.5), -np.maximum(share - 0.5, 0), 0 * share]) * 0.36 + 0.002 * seed
    pixels = LENS.project(transform(FACING, MODEL) + places[:, None] - (0.1, -0.05, 0))
    return Demonstration(width=640, height=480, times=3 * share, pixels=pixels.tolist(), layout=made_up.LAYOUT.tolist())


def test_a_plan_slows_at_a_sharp_turn_and_starts_from_rest():
    plan = planned([corner(0), corner(1)])[1]
    speeds = np.linalg.norm(np.diff(np.array(plan.poses)[:, :3], axis=0), axis=1) / np.diff(plan.times)
    assert speeds[20] == pytest.approx(0.12, abs=0.005)
    assert speeds[44] < 0.06 and speeds[0] < 0.05


def test_a_plan_stays_in_view_where_most_demonstrations_leave_it():
    def lowered(by):
        return lambda pixels: pixels + by * np.sin(np.linspace(0, np.pi, len(pixels)))[:, None, None] ** 2 * (0, 1)

    shown = [with_pixels(corner(0), lowered(by)) for by in (70, 150, 160)]
    usual, plan = planned(shown, profile=None)
    assert np.array(plan.pixels)[..., 1].max() < 469.3 < usual.pixels[..., 1].max() - 3
    with pytest.raises(TaskFailed, match=r"Step \d+ of 89, .* within the field of view and the envelope") as failure:
        planned(shown[1:], profile=None)
    assert failure.value.reason == "out-of-view"


def save(folder, shown):
    for number, each in enumerate(shown):
        each.save(folder / f"{number}.json")
    return [f"{number}.json" for number in range(len(shown))]


def test_the_command_plans_draws_and_refuses_clearly(cli, tmp_path):
    shown = five()
    files = save(tmp_path, shown)
    assert cli.json("demo", "plan", *files)["steps"] == 60
    assert cv2.imread(str(tmp_path / "plan.png")).std() > 10
    assert len(load_plan(tmp_path / "plan.json").poses) == 60
    assert "0.json is the only demonstration" in cli.refusal("demo", "plan", files[0])
    assert "is no plan" in cli.refusal("demo", "plan", *files, "--out", files[1])

    far = [
        Demonstration(**each.model_dump() | {"layout": (1.45 * made_up.LAYOUT).tolist()}) for each in five(across=0.42)
    ]
    failure = cli.json("demo", "plan", *save(tmp_path, far), status=1)
    assert failure["reason"] == "unreachable"
    assert "no solution within the arm's reach" in failure["message"] and "Step " in failure["message"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d | {"pixels": [row[:4] for row in d["pixels"]], "layout": None}, "follows 4 marks, but"),
        (lambda d: d | {"pixels": d["pixels"][:-1]}, "times: there must be one for each frame"),
        (lambda d: d | {"width": 320}, "its images are 320×480"),
        (lambda d: d | {"layout": [[24, 44]] * 5}, "millimetres"),
        (lambda d: d | {"version": 2}, "version"),
        (lambda d: d | {"kind": "plan"}, "not a demonstration"),
        (lambda d: [d], "not a demonstration"),
    ],
)
def test_a_bad_demonstration_is_named(tmp_path, change, words):
    first, second = five()[:2]
    (tmp_path / "b.json").write_text(json.dumps(change(second.model_dump())), encoding="utf-8-sig")
    with pytest.raises(BadInput, match=f"b.json: .*{words}"):
        reference([first, load_demonstration(tmp_path / "b.json")], LENS)


@pytest.mark.parametrize("method", ["dmp", "gmr"])
def test_the_baselines_learn_about_the_same_path(method):
    usual, plan = planned(five(), method=method)
    assert path_error(np.array(plan.poses)[:, :3], [usual.poses[:, :3, 3]]) < 0.004


def test_the_path_error_is_a_distance_whatever_the_pace():
    line = np.outer(np.linspace(0, 1, 50), (0.3, 0, 0))
    assert path_error(line[np.arange(50) ** 2 // 49] + (0, 0.01, 0), [line]) == pytest.approx(0.01, rel=0.01)


def test_the_interaction_matrix_matches_finite_differences(slope):
    points = slope(lambda step: Aspect.of(MODEL, displaced(FACING, step)).points.ravel(), np.zeros(6))
    assert interaction(MODEL, FACING).reshape(-1, 6) == pytest.approx(points, abs=1e-7)


@pytest.fixture(scope="module")
def eye_in_hand(tmp_path_factory):
    """The WAM with its left camera on the palm, looking past the fingers."""
    import xml.etree.ElementTree as ET

    folder = shutil.copytree(find("robot", "wam").parent, tmp_path_factory.mktemp("robots") / "eye")
    urdf = ET.parse(folder / "wam.urdf")
    joint = next(j for j in urdf.findall("joint") if j.find("child").get("link") == "left_camera_optical_frame")
    joint.find("parent").set("link", "bhand_palm_link")
    joint.find("origin").attrib = {"xyz": "-0.06 0 0.1", "rpy": "0 -0.5 0"}
    urdf.write(folder / "wam.urdf")
    return folder


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("camera", ["main", "left"])
def test_each_laws_jacobian_matches_finite_differences(law, camera, eye_in_hand, slope):
    kinematics = Kinematics(load_profile(eye_in_hand))
    q, link = np.array(WAM.poses["rest"]), WAM.all_cameras[camera].link
    carrier = "grasp_frame" if camera == "main" else "base_link"
    start = (
        kinematics.set(q).pose() @ pose((0.02, 0, 0.1)) if camera == "main" else kinematics.set(q).pose(link) @ FACING
    )
    carrier_T_object = inverse(kinematics.pose(carrier)) @ start

    def aspect(q):
        return Aspect.of(MODEL, inverse(kinematics.set(q).pose(link)) @ kinematics.pose(carrier) @ carrier_T_object)

    wanted, now = aspect(q + 0.1), aspect(q)
    motion = RelativeMotion(kinematics, link, now.camera_T_object).jacobian(kinematics, now.camera_T_object)
    task = LAWS[law](MODEL, now, wanted, motion, 1.0)
    assert task.jacobian(kinematics) == pytest.approx(
        slope(lambda q: replace(task, now=aspect(q)).miss(wanted), q), abs=1e-6
    )


@pytest.mark.parametrize("law", LAWS)
def test_each_law_brings_a_camera_on_the_hand_to_a_view(law, eye_in_hand, tmp_path):
    profile, arm = load_profile(eye_in_hand), np.array([0.0, 0.4, 0.0, 2.2, 0.0, 0.54, 0.0])
    world_T_camera = Kinematics(profile).set(arm).pose("left_camera_optical_frame")
    middle = world_T_camera[:3, 3] + world_T_camera[:3, 2] * (0.7404 - world_T_camera[2, 3]) / world_T_camera[2, 2]
    stickers = [{"on": "mat", "xyz": (x, y, 0.0004), "size_m": 0.02, "colour": (0, 0, 0)} for x, y, _ in MODEL]
    mat = {"model": "mat", "at": (-middle[1], middle[0] - 0.5), "solid": False, "colour": (0.95, 0.95, 0.95)}
    goal = inverse(world_T_camera) @ pose(middle)
    lens = profile.cameras["left"].intrinsics
    view = {
        "pixels": [lens.project(transform(goal, MODEL)).tolist()] * 2,
        "times": (0, 1),
        "layout": MODEL[:, :2].tolist(),
    }
    poses = [[*goal[:3, 3], *cv2.Rodrigues(goal[:3, :3])[0].ravel()]] * 2
    plan = MotionPlan(width=640, height=480, camera="left", lens=(800, 800, 319.5, 239.5), poses=poses, **view)
    plan.save(tmp_path / "view.json")
    (tmp_path / "t.xml").write_text(
        f'<root><BehaviorTree ID="A"><ServoToView plan="view.json" law="{law}"/></BehaviorTree></root>'
    )
    start = arm + (0.06, -0.05, 0.03, 0.05, 0, 0.04, 0.25)
    with Grasper(
        eye_in_hand, Scene.model_validate({"objects": [mat], "stickers": stickers, "robot": {"arm": start}})
    ) as robot:
        result = robot.run_tree(tmp_path / "t.xml")
        assert result, result.message
        seen = [robot.driver.true_pixel("left", "mat", each["xyz"])[:2] for each in stickers]
    assert np.array(seen) == pytest.approx(np.array(plan.pixels[0]), abs=1.0)


@pytest.mark.parametrize("law", ["ibvs", "hybrid"])
def test_a_port_chooses_the_law_of_a_grasp(law, tmp_path):
    text = find("tree", "grasp").read_text()
    (tmp_path / "t.xml").write_text(text.replace("<ServoToGrasp ", f'<ServoToGrasp law="{law}" '))
    with Grasper(scene="tall-mug", tree=tmp_path / "t.xml", seed=5) as robot:
        result = robot.grasp_object("cup")
    assert (result.ok, result.attempts, result.referee.lifted, result.referee.collisions) == (True, 1, True, 0)


def test_an_unknown_law_is_refused_before_anything_moves(cli, tmp_path):
    (tmp_path / "t.xml").write_text(
        '<root><BehaviorTree ID="A"><PerformMotion plan="sweep" law="ibsv"/></BehaviorTree></root>'
    )
    assert "PerformMotion.law: unknown value 'ibsv'. Did you mean 'ibvs'" in cli.refusal("tree", "check", "t.xml")


def test_a_copy_of_the_wam_performs_in_the_scene_that_its_profile_names(cli):
    shutil.copytree(load_profile("wam").urdf.parent, cli.folder / "mine")
    assert cli.json("demo", "run", "sweep", "--robot", "mine")["ok"]


def test_the_shipped_tree_grasps_and_then_performs():
    with Grasper("wam", "wam-dots", seed=2) as robot:
        result = robot.perform("sweep", grasp="anything")
        seen = np.array([robot.driver.true_pixel("main", s.on, s.xyz)[:2] for s in load_scene("wam-dots").stickers])
    assert (result.ok, result.referee.lifted, result.referee.collisions) == (True, True, 0), result.message
    assert np.linalg.norm(seen[:, None] - load_plan("sweep").pixels[-1], axis=2).min(axis=0).max() < 1


@pytest.mark.slow
def test_a_motion_is_learnt_from_rendered_images_and_performed_with_a_very_wrong_lens():
    suite = load_suite("demonstrations")
    suite = suite.model_copy(update={"demonstrations": suite.demonstrations.model_copy(update={"count": 2})})
    trial = next(
        t for t in Campaign(suite, "wam", ["ibvs"], "sim", range(7, 8)) if (t.object, t.fault) == ("turn", "80%")
    )
    seeing, blind = run_trial(trial), run_trial(replace(trial, tree="cartesian"))
    assert (seeing.success, seeing.ok, blind.success) == (True, True, False)
    assert seeing.goal_error_m < blind.goal_error_m
