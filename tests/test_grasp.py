"""The whole tree, from pixels to lift, judged by the referee."""

import numpy as np
import pytest
import trimesh

from grasping import Grasper
from grasping.behaviours.move_arm import MoveToPose
from grasping.bench.suite import load_suite
from grasping.bench.trials import Campaign
from grasping.bench.worker import run_trial
from grasping.drivers.sim.scene import Scene
from grasping.perception.detection import load_detector

LABELS = {"water-bottle": "bottle", "tall-mug": "cup", "coffee-cup": "cup", "espresso-cup": "cup", "orange": "orange"}
MUG = {"model": "tall-mug"}


def attempt(objects, label=None, seed=0, lock_base=True, tree="grasp", pixel=None, place=None, **scene):
    world = Scene.model_validate({"objects": objects} | scene)
    with Grasper(scene=world, seed=seed, lock_base=lock_base, tree=tree) as robot:
        return robot.grasp_object(label or LABELS[objects[0]["model"]], pixel=pixel, place=place)


def assert_lifted(result):
    assert (result.ok, result.referee.lifted, result.referee.hit, result.referee.toppled) == (True, True, (), 0), result


def near(do, **settings):
    return [{"when": "hand-near", "do": do, **settings}]


@pytest.mark.parametrize("step", [0, 2])
@pytest.mark.parametrize(("index", "model"), list(enumerate(LABELS)))
def test_each_object_is_lifted_at_two_of_the_centre_and_the_corners(index, model, step):
    seed = (index + step) % 5
    at = [(0, 0.1), (-0.125, 0), (0.125, 0), (-0.125, 0.2), (0.125, 0.2)][seed]
    result = attempt([{"model": model, "at": at, "yaw_deg": 77 * seed}], seed=seed)
    assert_lifted(result)
    assert result.robot_seconds <= 15


@pytest.mark.parametrize(
    ("model", "mount"),
    [("water-bottle", (0, 0.08, 0)), ("tall-mug", (0, -0.08, 0)), ("orange", (0, 0.08, 0)), ("orange", (0, 0, -0.08))],
)
def test_it_is_lifted_with_the_arm_mounted_8_cm_off(model, mount):
    assert_lifted(attempt([{"model": model}], faults={"arm_mount_m": mount}))


def test_the_open_loop_baseline_lifts_only_while_the_profile_is_right():
    assert_lifted(attempt([MUG], tree="open-loop"))
    wrong = attempt([MUG], tree="open-loop", faults={"arm_mount_m": (0.0, -0.08, 0.0)})
    assert (wrong.ok, wrong.referee.lifted) == (False, False)


def test_pereiras_tree_lifts_with_the_arm_mounted_8_cm_off():
    assert_lifted(attempt([{"model": "water-bottle"}], tree="pereira", faults={"arm_mount_m": (0.0, -0.08, 0.0)}))


def test_it_is_lifted_with_everything_wrong_at_once():
    faults = {"arm_mount_m": (-0.04, 0.05, 0.04), "camera_mount_deg": (4, -5, 5), "focal_scale": 0.9}
    assert_lifted(attempt([{"model": "espresso-cup"}], faults=faults | {"joint_offset_deg": 2, "latency_s": 0.2}))


@pytest.mark.parametrize(
    "events",
    [
        near("hide-markers", seconds=2),
        near("freeze-camera", seconds=2),
        near("move-object", by=(0.05, 0)),
        near("move-object", by=(-0.08, 0), seconds=4),
    ],
    ids=["hidden", "frozen", "shifted", "sliding"],
)
def test_a_disturbance_near_the_object_costs_no_attempt(events):
    result = attempt([{"model": "coffee-cup"}], events=events)
    assert_lifted(result)
    assert result.attempts == 1


def test_a_hand_that_is_hidden_at_first_is_searched_for():
    assert_lifted(attempt([MUG], events=[{"do": "hide-markers", "seconds": 5.5}], faults={"arm_mount_m": (0, 0.08, 0)}))


def test_an_object_that_jumps_away_is_found_again():
    result = attempt([{"model": "orange", "at": (0.1, 0.1)}], events=near("move-object", by=(-0.22, 0)))
    assert_lifted(result)
    assert result.attempts == 2


def test_after_a_fumble_an_object_that_the_detector_no_longer_knows_is_found_by_depth():
    class Forgetful:
        labels, detector = ("cup",), load_detector("sim")

        def detect(self, rgb):
            return self.detector.detect(rgb) if robot.driver.now() < 5 else []

    scene = Scene.model_validate({"objects": [MUG | {"mass": 6}, {"model": "orange", "at": (0.15, 0.2)}]})
    with Grasper(scene=scene, detector=Forgetful()) as robot:
        result = robot.grasp_object("cup")
    assert result.reason in ("empty-grasp", "stalled", "dropped")
    assert (len(robot.context.latest["tried"]), result.attempts, result.referee.hit) == (3, 3, ())


def test_a_pixel_picks_one_of_two_cups():
    assert_lifted(attempt([MUG | {"at": (0.1, 0.15)}, {"model": "coffee-cup", "at": (-0.1, 0.02)}], pixel=(425, 200)))


def test_a_clear_bottle_is_lifted():
    assert_lifted(attempt([{"model": "water-bottle", "clear": True}]))


def test_anything_lifts_a_mesh_that_no_detector_knows(tmp_path):
    trimesh.creation.box((0.12, 0.04, 0.035)).export(tmp_path / "bar.stl")
    assert_lifted(attempt([{"model": str(tmp_path / "bar.stl"), "yaw_deg": 20}], "anything"))


def test_one_end_of_a_thing_that_depth_parts_in_two_is_not_claimed_as_the_whole(tmp_path):
    head = trimesh.creation.box((0.04, 0.04, 0.05))
    body = trimesh.creation.box((0.07, 0.26, 0.05)).apply_translation((0.03, -0.175, 0))
    (head + body).export(tmp_path / "spray.stl")
    result = attempt([{"model": str(tmp_path / "spray.stl"), "at": (0.14, 0.05), "mass": 0.1}], "anything")
    assert result.ok == result.referee.lifted


@pytest.mark.parametrize(
    ("suite", "seed", "model", "cell"),
    [("miscalibrated", 4000, "tall-mug", (0.0, 0.2)), ("unknown", 5000, "004_sugar_box", (0.06, 0.03))],
)
@pytest.mark.slow
def test_an_object_that_swings_down_in_the_hand_is_lifted_further_or_not_claimed(suite, seed, model, cell):
    trials = Campaign(load_suite(suite), "mbot", ["grasp"], "sim", range(seed, seed + 1))
    assert not run_trial(next(trial for trial in trials if (trial.object, trial.cell) == (model, cell))).false_success


def test_the_base_drives_to_an_object_far_along_the_table():
    assert_lifted(attempt([MUG | {"at": (-0.7, 0.1)}], lock_base=False))


def test_an_object_is_set_down_upright_at_the_place():
    result = attempt([MUG], place=(0.12, 0.02))
    assert_lifted(result)
    assert result.referee.upright
    assert result.referee.place_error_m < 0.01


def test_an_object_that_does_not_stay_at_the_place_is_not_claimed():
    def snatch(root):
        if isinstance(root.tip(), MoveToPose) and robot.driver._physics.item_pose("item0") is not None:
            robot.driver._physics.put_item("item0", None)

    with Grasper(scene="tall-mug") as robot:
        robot.watchers.append(snatch)
        assert robot.grasp_object("cup", place=(0.12, 0.02)).reason == "dropped"


@pytest.mark.parametrize(
    ("reason", "settings"),
    [
        ("not-found", {"objects": [{"model": "orange"}], "label": "bottle"}),
        ("unreachable", {"objects": [MUG | {"at": (0, 0.7)}], "lock_base": False}),
        ("unreachable", {"objects": [{"model": "espresso-cup", "at": (0.1, 0.75)}]}),
        ("too-wide", {"objects": [{"model": "orange", "scale": 2.8, "at": (0, 0.15)}]}),
        ("unreachable", {"objects": [MUG], "place": (0, -0.3)}),
        ("too-wide", {"objects": [MUG | {"scale": 2.0, "at": (0, 0.2)}]}),
        ("too-wide", {"objects": [{"model": "water-bottle", "scale": 3.0, "at": (0, 0.2)}]}),
        ("not-found", {"objects": [{"model": "water-bottle", "at": (0, 0.2)}], "label": "cup"}),
        ("target-lost", {"objects": [MUG], "events": near("remove-object")}),
        ("dropped", {"objects": [MUG], "events": [{"when": "lifted", "do": "remove-object"}]}),
        ("stale-camera", {"objects": [MUG], "events": near("freeze-camera")}),
        (
            "hand-not-seen",
            {"objects": [MUG], "events": [{"do": "hide-markers"}], "faults": {"arm_mount_m": (0, 0, -0.08)}},
        ),
    ],
)
def test_a_failure_has_its_true_reason_and_hits_nothing(reason, settings):
    result = attempt(**settings)
    assert (result.ok, result.reason, result.referee.lifted, result.referee.hit) == (False, reason, False, ())


def test_an_object_too_heavy_to_hold_is_tried_three_times_and_not_claimed():
    result = attempt([{"model": "water-bottle", "mass": 25}])
    assert (result.ok, result.referee.lifted, result.attempts) == (False, False, 3)


def test_one_seed_gives_one_result_and_another_seed_another():
    first, again, other = (attempt([MUG], seed=seed) for seed in (5, 5, 6))
    assert first == again
    assert first != other


def test_a_mug_of_the_tables_own_grey_is_found():
    grey = [0.33, 0.33, 0.3]
    objects = [{"model": "tall-mug", "at": [0.0, 0.2], "colour": grey, "yaw_deg": 200}]
    with Grasper(scene=Scene.model_validate({"table": {"colour": grey}, "objects": objects}), dry_run=True) as robot:
        robot.context.detector = blind = NeedsContrast(robot.context.detector)
        assert robot.grasp_object("cup")
        assert blind.refused > 0
        assert robot.grasp_object("bottle").reason == "not-found"


class NeedsContrast:
    """The shipped detector, which misses such a mug now and then. This one always does."""

    def __init__(self, detector):
        self.labels, self._detector, self.refused = detector.labels, detector, 0

    def detect(self, rgb):
        def stands_out(box):
            x0, y0, x1, y1 = map(int, box)
            return np.median(rgb[y0:y1, x0:x1]) > 1.5 * np.median(rgb)

        found = self._detector.detect(rgb)
        self.refused += not any(stands_out(each.box) for each in found)
        return [each for each in found if stands_out(each.box)]
