"""The manual's examples work, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import test_robot_traits as traits

from grasping import Grasper, Reason
from grasping.bench.suite import load_suite
from grasping.bench.trials import Campaign
from grasping.perception.naming.library import Library
from grasping.recording import topics
from grasping.tasks.file import load_task

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
README_COMMANDS = {
    "blocks": "".join(re.findall(r"```sh\n(.*?)```", README, re.DOTALL)).splitlines(),
    "inline": re.findall(r"`((?:grasping|make|pip) [^`]+)`", README),
}


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def example(page, kind, folder):
    path = folder / f"{Path(page).stem}.{kind}"
    path.write_text(re.search(rf"```{kind}\n(.*?)```", text(page), re.DOTALL)[1], encoding="utf-8")
    return path


def test_the_example_scene_has_a_cup_to_lift(tmp_path):
    with Grasper(scene=example("simulator.md", "toml", tmp_path), dry_run=True) as robot:
        assert robot.grasp_object("cup")


@pytest.mark.parametrize("part", ["blocks", "inline"])
def test_each_command_of_the_readme_succeeds(cli, part):
    lines = [line for line in README_COMMANDS[part] if line.startswith("grasping ")]
    assert len(lines) >= 4
    for line in lines:
        done = cli(*shlex.split(line, comments=True)[1:])
        assert done.returncode == 0, f"{line}: {done.stdout}{done.stderr}"
        assert not re.search("not lifted|not met", done.stdout), done.stdout


def test_the_readmes_make_targets_exist_and_the_demo_draws_its_picture(cli):
    """Installing, testing and building the site are CI's own steps, so those are only expanded here."""
    lines = [line for part in README_COMMANDS.values() for line in part if not line.startswith("grasping ")]
    targets = {line.split()[1] for line in lines if line != "pip install ."}
    assert targets == {"demo", "test", "site"}
    steps = {each: subprocess.check_output(["make", "--dry-run", each], cwd=ROOT, text=True) for each in targets}
    (cli.folder / "runs").mkdir()
    assert cli(*re.search(r"bin/grasping (.*)", steps["demo"])[1].split()).returncode == 0
    assert (cli.folder / "runs/demo.png").exists()


def test_the_readmes_program_lifts_the_cup(tmp_path):
    program = example("../README.md", "python", tmp_path)
    printed = subprocess.check_output([sys.executable, program], text=True)
    assert "ok=True" in printed and "held=True" in printed


def test_each_command_of_the_tutorial_does_what_it_says(cli, data):
    example("tutorial.md", "xml", cli.folder).rename(cli.folder / "gentle.xml")
    (cli.folder / "my_arm.urdf").write_text(f'<robot name="mine">{"".join(traits.ROBOTS["four joints"])}</robot>')
    for name, own in {
        "rgb.png": "test50-rgb.png",
        "depth.png": "test50-depth.png",
        "camera.yaml": "camera.yaml",
    }.items():
        shutil.copy(data / "rgbd/clutter" / own, cli.folder / name)
    lines = "".join(re.findall(r"```sh\n(.*?)```", text("tutorial.md"), re.DOTALL)).splitlines()
    assert len(lines) == 8
    for line in lines:
        done = cli(*shlex.split(line, comments=True)[1:])
        assert done.returncode == ("exits with 1" in line), done.stderr
        assert ("referee: " in done.stdout and "not lifted" not in done.stdout) == (
            line.split()[1] == "grasp" and not done.returncode
        )
    assert {"run.html", "grasps.png"} <= {file.name for file in cli.folder.iterdir()}


def test_the_example_task_meets_its_goal(tmp_path):
    task = load_task(example("tasks.md", "toml", tmp_path))
    with Grasper(task.robot, task.scene) as robot:
        assert robot.run_task(task).referee.goal.done


def test_the_example_suite_expands(tmp_path):
    suite = load_suite(example("suites.md", "toml", tmp_path))
    assert len(list(Campaign(suite, suite.robot, ["grasp"], "sim", range(suite.seeds)))) == 24


def test_the_example_plugin_runs_in_a_tree(tmp_path):
    (tmp_path / "tree.xml").write_text('<root><BehaviorTree ID="A"><Wait seconds="0.5"/></BehaviorTree></root>')
    with Grasper(tree=tmp_path / "tree.xml", plugins=[example("trees.md", "python", tmp_path)]) as robot:
        assert robot.grasp_object("cup").robot_seconds == pytest.approx(0.55, abs=0.05)


def test_the_node_reference_is_the_one_that_the_ports_give(cli):
    assert text("nodes.md") == cli("tree", "nodes").stdout


def test_the_source_files_that_the_manual_names_are_there():
    pages = "".join(page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    names = set(re.findall(r"`(\w+/[\w/]*(?:\.py|/))`", pages)) - {"scenes/", "recordings/"}
    assert len(names) > 30
    assert [name for name in names if not (ROOT / name).exists() and not (ROOT / "grasping" / name).exists()] == []


def test_every_reason_and_topic_is_listed():
    assert [reason for reason in Reason if f"`{reason}`" not in text("commands.md")] == []
    names = [name for name in vars(topics).values() if isinstance(name, str) and re.fullmatch("(/[a-z]+)+", name)]
    assert len(names) > 10
    assert [name for name in names if f"`{name}`" not in text("recordings.md")] == []


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_example_of_a_taught_object_is_read(tmp_path):
    (tmp_path / "pills").mkdir()
    example("names.md", "toml", tmp_path).rename(tmp_path / "pills/object.toml")
    assert list(Library(tmp_path).objects(strictly=True)) == ["my pills"]
