"""Robot time from the request to the verified lift on `erl`, beside the least that the joints' limits allow."""

import os
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from py_trees.behaviour import Behaviour
from timing import Row

from grasping import Grasper
from grasping.bench.suite import load_suite
from grasping.bench.trials import Campaign, Trial
from grasping.drivers.sim.scene import Scene
from grasping.geometry.poses import Array
from grasping.robot.kinematics import Kinematics

TARGET_S = 8.0
PHASES = {"SweepHead": "sweep", "MoveToPregrasp": "reach", "FindHand": "reach", "ServoToGrasp": "reach"}
PHASES |= {"SetFingers": "close", "Lift": "lift", "CheckHeld": "check"}


def least_seconds(kinematics: Kinematics, step: Array) -> float:
    """From rest to rest, for the slowest joint at its full speed and acceleration."""
    way, speed, acceleration = np.abs(step), kinematics.speed, kinematics.acceleration
    cruising = way / speed + speed / acceleration
    return float(np.where(way > speed**2 / acceleration, cruising, 2 * np.sqrt(way / acceleration)).max())


def phases(trial: Trial) -> Array:
    """The seconds of each phase, and the least for the same sweep, grasp and lift with nothing in the way."""
    taken, ends = Counter[str](), {}
    with Grasper(scene=Scene.model_validate(trial.scene), seed=trial.world_seed, lock_base=True) as robot:
        senses, profile = robot.context.senses, robot.profile
        kinematics, start = senses.kinematics, senses.q

        def note(root: Behaviour) -> None:
            if phase := PHASES.get(type(root.tip()).__name__):
                taken[phase] += profile.period
                ends[phase] = senses.q, senses.closure

        robot.watchers.append(note)
        if not robot.grasp_object(trial.label):
            return np.full((2, 5), np.inf)
    stops = [np.append(start[: kinematics.head.start], stop) for stop in profile.head.sweep]
    sweep = sum(least_seconds(kinematics, b - a) for a, b in pairwise([start, *stops]))
    reach, lift = (
        least_seconds(kinematics, ends[b][0] - ends[a][0]) for a, b in (("sweep", "reach"), ("close", "lift"))
    )
    finger = kinematics.model.joints[kinematics.model.getJointId(profile.gripper.joints[0])].idx_v
    stroke = (ends["close"][1] - ends["reach"][1]) * (profile.gripper.closed - profile.gripper.open)
    least = [sweep, reach, abs(stroke) / kinematics.model.velocityLimit[finger], lift, 0.0]
    return np.array([[taken[phase] for phase in dict.fromkeys(PHASES.values())], least])


def rows(data: Path) -> Iterator[Row]:
    suite, seed = load_suite("erl"), int(os.environ.get("FIRST_SEED", 0))
    trials = np.array(
        [phases(trial) for trial in Campaign(suite, suite.robot, ["grasp"], "sim", range(seed, seed + 1))]
    )
    (taken, least), names = np.median(trials.sum(axis=2), axis=0), dict.fromkeys(PHASES.values())
    said = [
        ", ".join(f"{name} {s:.1f}" for name, s in zip(names, row, strict=True)) for row in np.median(trials, axis=0)
    ]
    work = "Median robot time from request to lift on `erl`"
    yield Row(work, taken, "The target", TARGET_S, 1.0, f"By phase: {said[0]}.", "s")
    yield Row("The same", taken, "The floor that the joint limits set", least, None, f"Its phases: {said[1]}.", "s")
