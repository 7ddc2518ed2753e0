"""Frames from a folder of images or from a video."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import cv2

from grasping.errors import BadInput
from grasping.geometry.poses import Array
from grasping.perception.image_file import read_rgb

_SUFFIXES = (".png", ".jpg", ".jpeg", ".pgm", ".ppm", ".bmp", ".tif", ".tiff", ".webp")


def read_frames(path: Path) -> Iterator[Array]:
    """RGB frames of one size, and at least one. A folder's are sorted by their numbers, so 2 comes before 10."""
    size = None
    for name, frame in _from_folder(path) if path.is_dir() else _from_video(path):
        size = size or frame.shape[:2]
        if frame.shape[:2] != size:
            raise BadInput(
                f"{name}: it is {frame.shape[1]}×{frame.shape[0]}, but the first frame is {size[1]}×{size[0]}"
            )
        yield frame
    if size is None:
        raise BadInput(f"{path}: " + ("it holds no images" if path.is_dir() else "not a video that can be read"))


def _from_folder(folder: Path) -> Iterator[tuple[Path, Array]]:
    def order(file: Path) -> list[str | int]:
        return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", file.name.casefold()))]

    for file in sorted(folder.iterdir(), key=order):
        if file.suffix.casefold() in _SUFFIXES and not file.name.startswith("."):
            yield file, read_rgb(file)


def _from_video(path: Path) -> Iterator[tuple[Path, Array]]:
    if not path.is_file():
        raise BadInput(f"{path}: no such folder or video")
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    video = cv2.VideoCapture(str(path.resolve()))
    try:
        while (frame := video.read()[1]) is not None:
            yield path, cv2.cvtColor(frame, cv2.COLOR_BGR2RGB)
    finally:
        video.release()
