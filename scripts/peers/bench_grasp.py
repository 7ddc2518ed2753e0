"""Simulated grasps on two cores, by the wall's clock, against the robot's."""

import time
from collections.abc import Iterator
from pathlib import Path

from bench_tick import THINGS
from timing import Row

from grasping import Grasper


def rows(data: Path) -> Iterator[Row]:
    for robot, (scene, label) in THINGS.items():
        wall, own, lifted, count = 0.0, 0.0, 0, 4
        for seed in range(count):
            with Grasper(robot, scene, seed=seed) as grasper:
                began, robot_began = time.monotonic(), grasper.driver.now()
                lifted += grasper.grasp_object(label).referee.lifted
                wall, own = wall + time.monotonic() - began, own + grasper.driver.now() - robot_began
        detail = f"{lifted} of {count} were lifted."
        yield Row(
            f"A simulated grasp by `{robot}`, on two cores",
            wall / count,
            "Its robot time",
            own / count,
            1.0,
            detail,
            "s",
        )
