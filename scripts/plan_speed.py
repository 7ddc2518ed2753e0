"""Times `demo plan` on made-up demonstrations of several lengths, and counts its processor time for each frame."""

import sys
import time

import numpy as np

from grasping import demonstrating
from grasping.geometry.planar import model_of
from grasping.geometry.poses import pose, rpy, transform
from grasping.planning.demonstrations.files import Demonstration
from grasping.planning.demonstrations.reference import reference
from grasping.robot.loading import load_profile

LAYOUT = np.array([(12, 22), (-12, 22), (0, 0), (-12, -22), (12, -22)]) / 500  # the chapter's target, twice its size
WAM = load_profile("wam")


def shown(frames: int, seed: int, across: float = 0.2) -> Demonstration:
    """An arc at 30 frames a second, at a pace and with a stray of its own."""
    rng, camera = np.random.default_rng(seed), WAM.camera.intrinsics
    done = np.linspace(0, 1, frames)
    share = done + rng.uniform(-0.1, 0.1) * np.sin(np.pi * done)
    share -= np.sin(2 * np.pi * share) / (2 * np.pi)
    places = np.column_stack([across * share - 0.08, 0.12 - 0.1 * np.sin(np.pi * share), 0.78 + 0.05 * share])
    places += 0.004 * (rng.normal(size=3) + np.outer(np.sin(2 * np.pi * share), rng.normal(size=3)))
    poses = (pose(place, rpy((np.pi + 0.5, 0.3 * turn, 0))) for place, turn in zip(places, share, strict=True))
    pixels = camera.project(np.array([transform(each, model_of(LAYOUT)) for each in poses]))
    pixels += 0.1 * rng.normal(size=pixels.shape)
    content = {"times": (np.arange(frames) / 30).tolist(), "pixels": pixels.tolist(), "layout": LAYOUT.tolist()}
    return Demonstration(width=camera.width, height=camera.height, **content)


def seconds(frames: int) -> float:
    """From the loaded demonstrations to the plan, with the WAM's joints."""
    five = [shown(round(frames * (1 - 0.07 * seed)), seed) for seed in range(5)]
    began = time.process_time()
    plan = demonstrating.plan(five[0], reference(five, WAM.camera.intrinsics), WAM)
    assert len(plan.times) == frames
    return time.process_time() - began


if __name__ == "__main__":
    for count in map(int, sys.argv[1:] or (511, 1000, 2500, 5000)):
        took = seconds(count)
        print(f"{count} frames: {took:.2f} s, {1e3 * took / count:.2f} ms a frame")
