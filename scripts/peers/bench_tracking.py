"""The model tracker beside ViSP's hybrid of edges and KLT points. It needs g++ and Debian's libvisp-mbt-dev."""

import subprocess
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
from timing import Row, Stopwatch

from grasping.geometry.cao import read_cao
from grasping.geometry.poses import Array, difference, length, pose
from grasping.perception.camera.calibration_file import read_lens
from grasping.perception.camera.video import read_frames
from grasping.perception.tracking.model.tracker import ModelTracker

ROUNDS = 3
# As in ViSP's own examples: the edges' range, threshold and step, and the angles at which a face comes and goes.
SETTINGS = {"cube": (7, 5000, 4, 65, 75), "castle": (8, 10000, 5, 85, 89)}


def race(program: Path, folder: Path) -> tuple[float, float, list[Array], list[Array]]:
    """Our seconds a frame and ViSP's, and our poses and its."""
    frames = [cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY) for frame in read_frames(folder / "frames")]
    camera, model = read_lens(folder / "camera.yaml", *frames[0].shape[::-1]).camera, next(folder.glob("*.cao"))
    first, watch, theirs = np.loadtxt(folder / "first-pose.txt"), Stopwatch(), []
    words = [program, model, *map(str, [*vars(camera).values(), *first[:3].ravel(), *SETTINGS[folder.name]])]
    for _ in range(ROUNDS):
        tracker = ModelTracker(read_cao(model), first)
        ours = [(watch(tracker.track, frame, camera), tracker.camera_T_object)[1] for frame in frames]
        said = subprocess.run(words, input=np.array(frames).tobytes(), capture_output=True, check=True).stdout
        table = np.array([line.split()[1:] for line in said.splitlines() if line.startswith(b"pose")], float)
        theirs.append(table[:, 0].mean())
    poses = [pose(row[:, 3], row[:, :3]) for row in table[:, 1:].reshape(-1, 3, 4)]
    return watch.mean, float(np.mean(theirs)), ours, poses


def error(poses: list[Array], others: list[Array]) -> str:
    misses = [difference(a, b) for a, b in zip(poses, others, strict=True)]
    metres, radians = np.median([(length(miss[:3]), length(miss[3:])) for miss in misses], axis=0)
    return f"{1e3 * metres:.2f} mm and {np.degrees(radians):.2f}°"


def rows(data: Path) -> Iterator[Row]:
    with TemporaryDirectory() as scratch:
        program, source = Path(scratch, "visp_tracker"), Path(__file__).with_name("visp_tracker.cpp")
        libraries = [f"-lvisp_{name}" for name in ("mbt", "klt", "me", "core")] + ["-lopencv_core"]
        includes = ["-I/usr/include/opencv4", "-I/usr/include/eigen3"]
        subprocess.run(["g++", "-O2", "-w", source, "-o", program, *includes, *libraries], check=True)
        ours_s, peer_s, ours, theirs = race(program, data / "tracking/cube")
        yield Row(
            "Model tracker on the real cube",
            ours_s,
            "ViSP",
            peer_s,
            1.5,
            f"The poses are a median {error(ours, theirs)} apart.",
        )
        ours_s, peer_s, ours, theirs = race(program, data / "tracking/castle")
    table = np.loadtxt(data / "tracking/castle/true-poses.csv", delimiter=",", skiprows=1)[:, 1:].reshape(-1, 3, 4)
    true = [pose(row[:, 3], row[:, :3]) for row in table]
    accuracy = f"The median error is {error(ours, true)}, against {error(theirs, true)}."
    yield Row("Model tracker on the castle", ours_s, "ViSP", peer_s, 1.5, accuracy)
