"""Scenes and suites of heaps: turned and dropped objects, rounds, and a camera that is out of place."""

import numpy as np
import pytest

from grasping import BadInput, Grasper
from grasping.bench.suite import load_suite
from grasping.bench.trials import Campaign
from grasping.drivers.sim.arranging import is_held_out, mesh_files
from grasping.drivers.sim.driver import Simulator
from grasping.drivers.sim.scene import Scene
from grasping.geometry.support import Support
from grasping.perception.scene.furniture import is_wall_of
from grasping.robot.loading import load_profile


def world(**scene):
    return Simulator(load_profile("panda"), Scene.model_validate(scene))


def test_a_turned_object_lies_on_the_table_and_a_dropped_one_on_that():
    lying = {"model": "carton", "rpy_deg": (0, 90, 0)}
    sim = world(objects=[lying, {"model": "cube", "dropped": True, "raised_m": 0.1}])
    assert sim.true_point("carton", (0, 0, 0.1))[2] == pytest.approx(0.74 + 0.03, abs=0.003)
    assert sim.true_point("cube", (0, 0, 0.016))[2] == pytest.approx(0.74 + 0.06 + 0.016, abs=0.004)
    sim.close()


def test_a_camera_that_is_mounted_ahead_of_its_place_sees_things_nearer():
    depths = []
    for ahead in (0.0, 0.03):
        sim = world(objects=[{"model": "cube"}], faults={"camera_mount_m": (ahead, 0, 0)})
        depths.append(sim.true_pixel("main", "cube", (0, 0, 0))[2])
        sim.close()
    assert depths[0] - depths[1] == pytest.approx(0.03, abs=0.001)


def test_a_round_draws_only_meshes_that_the_ranker_has_not_learnt_from(data):
    folder = data / "objects/packed"
    unseen = {str(file) for file in mesh_files(folder) if is_held_out(file)}
    assert 0.2 < len(unseen) / len(mesh_files(folder)) < 0.45
    trial = next(iter(Campaign(load_suite("packed", meshes=folder), "panda", ["clear"], "sim", range(1))))
    objects = trial.scene["objects"]
    assert len(objects) == 5
    assert all(item["model"] in unseen and 0.7 <= item["scale"] <= 0.8 for item in objects)
    assert np.ptp([item["at"] for item in objects], axis=0).max() <= 0.14


def test_a_suite_takes_the_objects_of_another_and_lays_them_down():
    suite = load_suite("ycb")
    assert suite.objects == load_suite("unknown").objects
    trials = list(Campaign(suite, "mbot", ["grasp"], "sim", range(1), only=["006_mustard_bottle"]))
    assert ["rpy_deg" in trial.scene["objects"][0] for trial in trials] == [False, True]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('objects_of = "nothing"', "objects_of: 'nothing' is no shipped suite"),
        ('objects_of = "erl"\nobjects = ["orange"]', "objects_of: give it or objects"),
        ('objects = ["orange"]\n[round]\narrangement = "heap"', "round.arrangement"),
        ('objects = ["orange"]\nplaces = [[0, 0]]\n[round]\narrangement = "pile"', "round: it needs objects"),
        ('objects = ["orange"]\n[[faults]]\ncamera_turn_deg = 3\ncamera_mount_deg = 3', "not both"),
        ('objects = [{ model = "orange", rpy_deg = [90, 0, 0], yaw_deg = 5 }]', "rpy_deg: it includes the yaw"),
    ],
)
def test_a_wrong_suite_is_refused_by_name(tmp_path, text, cause):
    (tmp_path / "my.toml").write_text(text)
    with pytest.raises(BadInput, match=f"my.toml.*{cause}"):
        load_suite(tmp_path / "my.toml")


def test_an_older_plugins_leaf_keeps_a_name_that_a_shipped_leaf_has_now(tmp_path):
    source = 'from grasping import Leaf\nclass Push(Leaf):\n    """Waits."""\n    def steps(self):\n        yield "a"\n'
    (tmp_path / "push.py").write_text(source)
    (tmp_path / "tree.xml").write_text('<root><BehaviorTree ID="A"><Push/></BehaviorTree></root>')
    with Grasper(plugins=[tmp_path / "push.py"]) as robot:
        assert robot.run_tree(tmp_path / "tree.xml")


@pytest.mark.parametrize(("model", "scale", "count"), [("book", 0.28, 1), ("mat", 0.5, 0)])
def test_a_thing_of_7_mm_is_seen_and_a_patch_of_colour_is_not(model, scale, count):
    item = {"model": model, "scale": scale, "at": (0.0, 0.1), "colour": (0.1, 0.1, 0.9)}
    with Grasper("panda", Scene.model_validate({"objects": [item]})) as robot:
        robot.go_to_pose("rest")
        seen = robot.context.scene
    assert len(seen.things(seen.survey.views[0])) == count


def test_clutter_starts_afresh_when_the_last_neighbour_does_not_fit():
    assert len(list(Campaign(load_suite("clutter"), "mbot", ["grasp"], "sim", range(14000, 14001)))) == 45


def test_a_strip_of_a_bins_wall_is_told_from_a_thing_that_lies_against_it():
    floor = Support(0.74, np.zeros(2), np.eye(2), np.array([0.15, 0.2]), 0.002, rim=0.84)
    strip, thing = (
        np.random.default_rng(0).uniform(low, high, (200, 3))
        for low, high in (((0.13, -0.1, 0.76), (0.135, 0.1, 0.84)), ((0.07, 0, 0.74), (0.15, 0.08, 0.83)))
    )
    assert is_wall_of(floor, strip) and not is_wall_of(floor, thing)
