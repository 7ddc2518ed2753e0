"""Stores a taught grasp beside a profile, which is itself never rewritten."""

import shutil
from pathlib import Path

import tomli_w

from grasping.errors import BadInput
from grasping.geometry.poses import Array, rpy_angles
from grasping.resources import find, shipped
from grasping.robot.loading import TAUGHT, read_taught


def folder_for(robot: str | Path, out: Path | None) -> Path:
    """Where the grasp will go: a user's own robot, or a copy of a built-in one."""
    profile = find("robot", robot)
    folder = out or (Path(f"{profile.parent.name}-taught") if profile in shipped("robot").values() else profile.parent)
    if folder.exists() and not (folder / profile.name).is_file() and (folder.is_file() or any(folder.iterdir())):
        raise BadInput(f"--out: {folder} holds something other than a robot. Choose another folder")
    read_taught(folder)
    return folder


def store_grasp(robot: str | Path, folder: Path, name: str, object_T_tool: Array) -> Path:
    """Grasps of other objects are kept."""
    profile = find("robot", robot)
    if not (folder / profile.name).exists():
        inside = folder.resolve()
        shutil.copytree(
            profile.parent,
            folder,
            dirs_exist_ok=True,
            ignore=lambda parent, names: [name for name in names if Path(parent, name).resolve() == inside],
        )
    taught = read_taught(folder).model_dump(mode="json")
    angles = rpy_angles(object_T_tool[:3, :3])
    taught["grasps"][name] = {"xyz": object_T_tool[:3, 3].round(5).tolist(), "rpy": angles.round(6).tolist()}
    partial = folder / f"{TAUGHT}.part"
    partial.write_text(tomli_w.dumps(taught), encoding="utf-8")
    return partial.replace(folder / TAUGHT)
