"""Every tick of the servo in simulated grasps: encoders, hand sensor, estimator, target, clearance and solver."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from py_trees.behaviour import Behaviour
from timing import Row

from grasping import Grasper
from grasping.behaviours.servo_to_grasp import ServoToGrasp
from grasping.drivers.sim.scene import Event, load_scene
from grasping.resources import find
from grasping.robot.loading import load_profile

LEAST_TICKS, MOST_SEEDS = 300, 12
THINGS = {"mbot": ("tall-mug", "cup"), "wam": ("water-bottle", "bottle"), "pepper": ("box", "box")}
SENSORS = {
    "mbot": ("tags", "depth", "model"),
    "panda": ("tags", "depth"),
    "panda-wrist": ("wrist",),
    "panda-suction": ("tags", "depth"),
    "so101": ("tags",),
    "pepper": ("roundels",),
    "wam": ("tags", "depth"),
}


def with_block(folder: str) -> Path:
    """MBot with a block on its wrist, whose edges the sensor `model` follows. No shipped robot has one."""
    copy, link = Path(shutil.copytree(find("robot", "mbot").parent, Path(folder, "mbot"))), "j2s6s300_link_6"
    block = '<visual><origin xyz="0 0 -0.06"/><geometry><box size="0.1 0.09 0.05"/></geometry></visual>'
    urdf, opening = copy / "mbot.urdf", f'<link name="{link}">'
    urdf.write_text(urdf.read_text(encoding="utf-8").replace(opening, opening + block), encoding="utf-8")
    with (copy / "profile.toml").open("a", encoding="utf-8") as profile:
        profile.write(f'[hand_model]\nlink = "{link}"\nbox = [0.1, 0.09, 0.05]\nxyz = [0, 0, -0.085]\n')
    return copy


def ticks(robot: str, sensor: str, seed: int) -> list[float]:
    """A tick runs from the end of the driver's wait, with the frame already drawn, to the start of the next."""
    name, label = THINGS.get(robot, (load_profile(robot).scene, "anything"))
    scene, times, began, leaves = load_scene(name), [], [0.0], []
    if sensor in ("depth", "model"):  # the first would use any tags that it saw
        scene = scene.model_copy(update={"events": (Event(when="start", do="hide-markers"),)})
    with (
        TemporaryDirectory() as folder,
        Grasper(with_block(folder) if sensor == "model" else robot, scene, seed=seed, hand_sensor=sensor) as grasper,
    ):
        wait = grasper.driver.wait

        def timed_wait(seconds: float) -> None:
            if len(leaves) > 1 and all(isinstance(leaf, ServoToGrasp) for leaf in leaves[-2:]):
                times.append(time.thread_time() - began[0])
            wait(seconds)
            if leaves and isinstance(leaves[-1], ServoToGrasp):
                grasper.driver.frame()
            began[0] = time.thread_time()

        def note(root: Behaviour) -> None:
            leaves.append(root.tip())

        grasper.driver.wait, grasper.watchers = timed_wait, [note]
        grasper.grasp_object(label)
    return times


def rows(data: Path) -> Iterator[Row]:
    for robot, sensors in SENSORS.items():
        for sensor in sensors:
            times, seeds = [], iter(range(MOST_SEEDS))
            while len(times) < LEAST_TICKS and (seed := next(seeds, None)) is not None:
                times += ticks(robot, sensor, seed)
            detail = f"Of {len(times)} ticks, the median is {1e3 * np.median(times):.1f} ms."
            work, slow = f"Slowest servo tick in a hundred: `{robot}` with `{sensor}`", float(np.percentile(times, 99))
            yield Row(work, slow, "The control period", load_profile(robot).period, 0.5, detail)
