"""Reads a folder of `camera.yaml`, `joints.csv`, and `frames/NAME-rgb.png` with `frames/NAME-depth.png`."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from grasping.errors import BadInput, warn
from grasping.files import check_version, printable
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array
from grasping.onboarding.hand_eye.arm_model import ArmModel
from grasping.perception.camera.calibration_file import read_lens
from grasping.perception.camera.image_file import checked_depth, read_depth_with_unit, read_rgb
from grasping.sheets import Sheet

FEWEST, MOST = 3, 100
_UNIT = re.compile(r"(?:[._ ]positions?)?(?:[._ ]*[(\[]?(?<![a-z])(deg|degrees?|°|rad|radians?)[)\]]?)?$")
_PICTURE = re.compile(r"(.+)[-_](rgb|colou?r|depth)\.(?:png|jpe?g|tiff?|bmp|webp|npy)", re.IGNORECASE)
_PAST_LIMIT = 0.2  # radians or metres: further than a true reading can be beyond its joint's limit
_MOST_TURN = 4 * np.pi  # of a joint with no limits


@dataclass(frozen=True)
class Shot:
    name: str
    rgb: Array
    depth: Array
    angles: dict[str, float]


def read_shots(
    folder: Path, arm: ArmModel, camera: Path | None = None, depth_scale: float | None = None, rectified: bool = False
) -> tuple[list[Shot], Intrinsics]:
    """With the lens's distortion taken out."""
    if not folder.is_dir():
        raise BadInput(f"--from: there is no folder {folder}")
    files, shots, lens = _pictures(folder / "frames" if (folder / "frames").is_dir() else folder), list[Shot](), None
    for name, angles in read_angles(folder / "joints.csv", arm, list(files)).items():
        if missing := {"rgb", "depth"} - files[name].keys():
            raise BadInput(f"{folder}: frame {name} has no {missing.pop()} image")
        rgb = read_rgb(files[name]["rgb"])
        size = rgb.shape[1], rgb.shape[0]
        lens = lens or read_lens(camera or folder / "camera.yaml", *size, rectified)
        if shots and rgb.shape != shots[0].rgb.shape:
            raise BadInput(f"{files[name]['rgb']}: its size is not that of the first frame")
        depth = read_depth_with_unit(files[name]["depth"], depth_scale, lens.depth_unit or 0.001)[0]
        checked_depth(str(files[name]["depth"]), depth, *size)
        shots.append(Shot(name, lens.straightened(rgb), lens.straightened(depth, smooth=False), angles))
    assert lens
    return shots, lens.camera


def _pictures(folder: Path) -> dict[str, dict[str, Path]]:
    """By the frame's name, in the order of their numbers."""
    found: dict[str, dict[str, Path]] = {}
    for file in sorted(folder.iterdir(), key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), file.name)):
        if (match := _PICTURE.fullmatch(file.name)) and not file.name.startswith("."):
            kind, frame = "depth" if match[2].casefold() == "depth" else "rgb", found.setdefault(_key(match[1]), {})
            if frame.setdefault(kind, file) != file:
                raise BadInput(f"{file}: {frame[kind].name} is the same frame's {kind} image. Remove one")
    if not found:
        raise BadInput(f"{folder}: it has no images named like 0-rgb.png and 0-depth.png")
    return found


def _key(name: str) -> str:
    """A spreadsheet turns 007 into 7, or 7.0."""
    return re.sub(r"^0+(?=\d)|(?<=\d)[.,]0+$", "", name.strip().casefold())


def read_angles(path: Path, arm: ArmModel, frames: list[str]) -> dict[str, dict[str, float]]:
    """Radians and metres, by frame and joint. With no `frame` column, the rows are the frames in their order."""
    names, units = {name.casefold(): name for name in arm.joints}, dict[str, str]()

    def rename(heading: str) -> str:
        if heading in names or not (match := _UNIT.search(heading)) or (name := heading[: match.start()]) not in names:
            return heading
        units[name] = match[1] or ""
        return name

    form = f"frame, {', '.join(list(arm.joints)[:3])}, …, with the URDF's names for its joints"
    sheet = Sheet(path, ["frame", *names], lambda cells: bool(names.keys() & cells), form, rename)
    check_version(path, sheet.notes.get("version", 1), 1)
    rows = list(map(_key, sheet.words("frame"))) if "frame" in sheet.columns else frames
    if len(rows) != len(sheet):
        raise BadInput(f"{path}: has {len(sheet)} rows for {len(frames)} frames. Give it a frame column")
    if not FEWEST <= len(rows) <= MOST:
        raise BadInput(f"{path}: has {len(rows)} frames, and needs from {FEWEST} to {MOST}")
    for index, row in enumerate(rows):
        if row not in frames or row in rows[:index]:
            raise sheet.fault(index, "frame", "is given twice" if row in frames else "has no images")
    given = [name for key, name in names.items() if key in sheet.columns]
    needed = {joint for name in given for joint in arm.tree.chain(arm.tree.child(name)) if joint in arm.joints}
    columns = {name: sheet.numbers(name) for name in arm.joints if name in needed}
    if left_out := [name for name in arm.joints if name not in needed]:
        warn(f"{path}: has no column for {printable(', '.join(left_out))}, so the links beyond are not looked for")
    columns = _in_radians(sheet, columns, arm, {names[key]: unit for key, unit in units.items() if unit})
    return {row: {name: float(values[index]) for name, values in columns.items()} for index, row in enumerate(rows)}


def _in_radians(sheet: Sheet, columns: dict[str, Array], arm: ArmModel, units: dict[str, str]) -> dict[str, Array]:
    """Angles with no unit in their heading are degrees if, as radians, most of the joints would pass their limits."""

    def beyond(name: str, values: Array) -> Array:
        limits = arm.joints[name].findall("limit")[0]
        low, high = float(limits.get("lower", -_MOST_TURN)), float(limits.get("upper", _MOST_TURN))
        return np.flatnonzero((values < low - _PAST_LIMIT) | (values > high + _PAST_LIMIT))

    turning = [name for name in columns if arm.joints[name].get("type") != "prismatic"]
    used = [name for name in turning if name not in units and np.abs(columns[name]).max() > 0.05]
    usual = "deg" if 2 * sum(bool(len(beyond(name, columns[name]))) for name in used) > len(used) else "rad"
    converted = {}
    for name, values in columns.items():
        is_degrees = name in turning and not units.get(name, usual).startswith("rad")
        converted[name] = np.radians(values) if is_degrees else values
        if len(rows := beyond(name, converted[name])):
            unit = "degrees" if is_degrees else "radians" if name in turning else "metres"
            raise sheet.fault(int(rows[0]), name, f"is beyond the joint's limit, in {unit}")
    return converted
