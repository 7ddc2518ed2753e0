"""Every tick of the servo in simulated grasps: encoders, hand sensor, estimator, target, clearance and solver."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from py_trees.behaviour import Behaviour
from timing import Row

from grasping import Grasper
from grasping.behaviours.servo_to_grasp import ServoToGrasp
from grasping.drivers.sim.scene import Event, load_scene
from grasping.robot.loading import load_profile

LEAST_TICKS, MOST_SEEDS = 300, 12
THINGS = {"mbot": ("tall-mug", "cup"), "wam": ("water-bottle", "bottle"), "pepper": ("box", "box")}
SENSORS = {
    "mbot": ("tags", "depth"),
    "panda": ("tags", "depth"),
    "panda-wrist": ("wrist",),
    "panda-suction": ("tags", "depth"),
    "so101": ("tags",),
    "pepper": ("roundels",),
    "wam": ("tags", "depth"),
}


def ticks(robot: str, sensor: str, seed: int) -> list[float]:
    """A tick runs from the end of the driver's wait, with the frame already drawn, to the start of the next."""
    name, label = THINGS.get(robot, (load_profile(robot).scene, "anything"))
    scene, times, began, leaves = load_scene(name), [], [0.0], []
    if sensor == "depth":  # which would use any tags that it saw
        scene = scene.model_copy(update={"events": (Event(when="start", do="hide-markers"),)})
    with Grasper(robot, scene, seed=seed, hand_sensor=sensor) as grasper:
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
