"""How well `calibrate` recovers an arm that is 8 cm off and a camera that is 5° off, in drawn directions.

    python scripts/calibration_trials.py mbot wam ./panda --trials 10

The error is that of the hand's pose in the camera's frame, by the saved profile, at worst over 20 postures near rest.
The shift is drawn away from the robot's body, which the arm would otherwise lie in.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from grasping import Grasper, TaskFailed
from grasping.drivers.sim.scene import Scene
from grasping.drivers.sim.truth import camera_turn
from grasping.geometry.poses import difference, inverse, length, unit
from grasping.onboarding.corrected import save_corrected
from grasping.robot.kinematics import Calibration, Correction, Kinematics
from grasping.robot.loading import load_profile


def trial(robot: str, seed: int) -> tuple[float, float]:
    """In millimetres and degrees."""
    rng, profile = np.random.default_rng(seed), load_profile(robot)
    outward = np.where(Kinematics(profile).mount_pose()[:3, 3] < -0.01, -1, 1)
    shift, turn = 0.08 * outward * np.abs(unit(rng.normal(size=3))), 5 * unit(rng.normal(size=3))
    scene = Scene.model_validate({"faults": {"arm_mount_m": shift.tolist(), "camera_mount_deg": turn.tolist()}})
    with Grasper(robot, scene, seed=seed) as grasper, TemporaryDirectory() as folder:
        save_corrected(robot, profile, grasper.calibrate(), Path(folder, "profile.toml"))
        saved = Kinematics(load_profile(folder))
    true = Kinematics(profile, Correction(np.append(shift, np.zeros(3)), camera=Calibration(1.0, camera_turn(turn))))
    rest, errors = true.with_arm(np.zeros(len(profile.joints)), profile.poses["rest"]), []
    for q in rest + rng.uniform(-0.5, 0.5, (20, len(rest))):
        error = difference(*(inverse(model.set(q).camera_pose()) @ model.pose() for model in (true, saved)))
        errors.append((1e3 * length(error[:3]), np.degrees(length(error[3:]))))
    return tuple(np.max(errors, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("robots", nargs="+")
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    for robot in options.robots:
        errors = []
        for seed in range(options.first_seed, options.first_seed + options.trials):
            try:
                errors.append(trial(robot, seed))
            except TaskFailed as failure:
                print(f"{robot}, seed {seed}: {failure.reason}: {failure}", flush=True)
        good, worst = sum(mm <= 3 and degrees <= 0.5 for mm, degrees in errors), np.max(errors or [(0, 0)], axis=0)
        print(f"{robot}: {good} of {options.trials} within 3 mm and 0.5°; worst {worst[0]:.2f} mm, {worst[1]:.2f}°")


if __name__ == "__main__":
    main()
