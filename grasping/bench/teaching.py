"""Teaches a suite's object as a person would: with photos of it alone, and a box around it in each."""

from contextlib import closing
from pathlib import Path

import numpy as np

from grasping.drivers.sim.driver import Simulator
from grasping.drivers.sim.models import load_shape
from grasping.drivers.sim.scene import Scene, SceneObject, Table
from grasping.perception.naming.library import Library
from grasping.perception.naming.outline import in_box
from grasping.robot.loading import load_profile
from grasping.robot.protocols import MAIN_CAMERA


def teach(item: SceneObject, count: int, robot: str, seed: int, folder: Path) -> None:
    """It is turned between photos. Each has a table and a light of its own."""
    rng, profile, photos = np.random.default_rng([seed, 18]), load_profile(robot), []
    corners = load_shape(item.model, item.scale).surface.convex_hull.vertices
    for yaw in rng.uniform(0, 360) + np.arange(count) * 360 / (count + 0.5):
        red, green, blue = rng.uniform(0.3, 0.8) * rng.uniform(0.8, 1.2, 3)
        alone = item.model_copy(update={"at": (0.0, 0.12), "yaw_deg": float(yaw), "rpy_deg": None})
        scene = Scene(objects=(alone,), table=Table(colour=(red, green, blue)))
        with closing(Simulator(profile, scene, int(rng.integers(2**31)))) as world:
            world.wait(0.3)
            assert (frame := world.frame())
            pixels = np.array([world.true_pixel(MAIN_CAMERA, item.name, corner)[:2] for corner in corners])
        box = np.append(pixels.min(axis=0), pixels.max(axis=0)) + rng.uniform(-4, 4, 4)
        photos.append((frame.rgb, in_box(frame.rgb, tuple(box))))
    Library(folder).add(item.name, photos)
