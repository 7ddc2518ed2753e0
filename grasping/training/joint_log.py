"""A CSV log of an arm's motion and torques."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from grasping.errors import BadInput
from grasping.files import check_version
from grasping.geometry.poses import Array
from grasping.robot.kinematics import Kinematics
from grasping.sheets import Sheet

VERSION = 1
_FEWEST_ROWS = 50
_LONGEST_STEP_S = 0.5
_SMOOTHING_S = 0.1  # differences of fast, noisy samples would be mostly noise


@dataclass(frozen=True)
class Log:
    """One row a sample, and one column a joint. `motion` counts from 0, in the order of the rows."""

    time: Array
    motion: Array
    position: Array
    velocity: Array
    torque: Array
    simulated: bool

    @property
    def acceleration(self) -> Array:
        return _rate(self.time, self.motion, self.velocity)


def write_log(path: Path, log: Log, joints: tuple[str, ...]) -> None:
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerows([[f"# version: {VERSION}"], *[["# source: simulated"]] * log.simulated])
        writer.writerow(_columns(joints))
        for time, motion, *rest in np.column_stack([log.time, log.motion, log.position, log.velocity, log.torque]):
            writer.writerow([f"{time:.5f}", int(motion) + 1, *(f"{value:.5f}" for value in rest)])


def read_log(path: Path, kinematics: Kinematics) -> Log:
    joints, arm = kinematics.profile.arm.joints, kinematics.arm
    sheet = _sheet(path, joints)
    time, labels = sheet.numbers("time"), sheet.words("motion") if "motion" in sheet.columns else [""] * len(sheet)
    motion = np.cumsum([label != before for label, before in zip(labels, labels[:1] + labels, strict=False)])
    steps = np.where(np.diff(motion), np.nan, np.diff(time))
    if (stuck := np.flatnonzero(steps <= 0)).size:
        cause = "is not after the row before. If a new motion starts here, give it a new name in a motion column"
        raise sheet.fault(int(stuck[0]) + 1, "time", cause)
    if np.isnan(steps).mean() > 0.5:
        raise BadInput(f"{path}: motion: changes in most rows. All the rows of one motion need the same name")
    if (step := np.nanmedian(steps)) > _LONGEST_STEP_S:
        raise BadInput(
            f"{path}: time: rows are {step:g} s apart, and at most {_LONGEST_STEP_S} will do. Is it seconds?"
        )

    def table(kind: str, low: Array, high: Array, unit: str) -> Array:
        names = [f"{joint}.{kind}" for joint in joints]
        values = np.column_stack([sheet.numbers(name) for name in names])
        if (beyond := np.argwhere((values < low) | (values > high))).size:
            raise sheet.fault(beyond[0, 0], names[beyond[0, 1]], f"is far beyond the joint's limit. Is it in {unit}?")
        return values

    turns, columns = kinematics.continuous[arm], kinematics.columns[arm]
    speed, effort = 3 * kinematics.model.velocityLimit[columns], 3 * kinematics.model.effortLimit[columns]
    position = table("position", kinematics.lower[arm] - 0.5, kinematics.upper[arm] + 0.5, "radians")
    position[:, turns] = np.unwrap(position[:, turns], axis=0)
    if any(f"{joint}.velocity".casefold() in sheet.columns for joint in joints):
        velocity = table("velocity", -speed, speed, "rad/s")
    else:
        velocity = _rate(time, motion, position)
    torque = table("torque", -effort, effort, "N·m")
    if not np.ptp(torque, axis=0).any():
        raise BadInput(f"{path}: torque: never changes. Does the robot report its torques?")
    return Log(time, motion, position, velocity, torque, sheet.notes.get("source") == "simulated")


def _columns(joints: tuple[str, ...]) -> list[str]:
    return ["time", "motion", *(f"{joint}.{kind}" for kind in ("position", "velocity", "torque") for joint in joints)]


def _rate(time: Array, motion: Array, values: Array) -> Array:
    """The smoothed derivative, taken across neither a change of motion nor a gap in time."""
    steps, changes = np.diff(time), np.diff(motion) != 0
    step = np.median(steps[~changes])
    rates, window = np.zeros_like(values), 2 * round((_SMOOTHING_S / step - 1) / 2) + 1
    for rows in np.split(np.arange(len(time)), np.flatnonzero(changes | (steps > 10 * step)) + 1):
        if len(rows) > 1:
            raw = np.gradient(values[rows], time[rows], axis=0)
            rates[rows] = uniform_filter1d(raw, min(max(window, 1), len(rows)), axis=0, mode="nearest")
    return rates


def _sheet(path: Path, joints: tuple[str, ...]) -> Sheet:
    def is_header(names: list[str]) -> bool:
        return "time" in names and len(set(names)) > 2

    sheet = Sheet(path, _columns(joints), is_header, "time, JOINT.position, JOINT.torque", _name)
    check_version(path, sheet.notes.get("version", 1), VERSION)
    if len(sheet) < _FEWEST_ROWS:
        raise BadInput(f"{path}: has {len(sheet)} rows of samples, and needs at least {_FEWEST_ROWS}")
    return sheet


def _name(cell: str) -> str:
    """ROS calls a torque an effort."""
    return re.sub(r"\.effort$", ".torque", cell)
