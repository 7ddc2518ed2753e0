"""Runs the commands on real photos and videos, and compares their answers with each data set's reference.

python scripts/real_data.py DATA
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from grasping.geometry.cao import read_cao
from grasping.geometry.poses import Array, inverse, length, pose, transform
from grasping.onboarding.hand_eye.arm_model import ArmModel
from grasping.onboarding.hand_eye.folder import read_shots
from grasping.perception.camera.calibration_file import read_lens
from grasping.perception.detection.base import overlap
from grasping.perception.hand_eye.fit import place_camera, sightings

Rows = Iterator[tuple[str, str, str]]


def answer(*words: object) -> dict[str, Any]:
    line = [sys.executable, "-m", "grasping", *map(str, words), "--json"]
    return json.loads(subprocess.run(line, capture_output=True, check=False).stdout)


def reference(folder: Path) -> Any:
    return json.loads((folder / "reference.json").read_text(encoding="utf-8"))


def located(folder: Path, frame: str, *words: object) -> list[dict[str, Any]]:
    images = "--rgb", next(folder.glob(f"{frame}-rgb.*")), "--depth", folder / f"{frame}-depth.png"
    return answer("locate", *words, *images, "--camera", folder / "camera.yaml")["objects"]


def clutter(data: Path) -> Rows:
    for segmenter, target in {"depth": "70% found", **({"sam": "85% found"} if find_spec("torch") else {})}.items():
        for kind, title in (("clutter", "three cluttered tables"), ("shelf", "a shelf")):
            counts = np.zeros(4, int)
            for frame, labelled in reference(data / "rgbd" / kind).items():
                found = located(data / "rgbd" / kind, frame, "anything", "--segmenter", segmenter)
                same = np.array([[overlap(a["box"], b["box"]) >= 0.5 for b in found] for a in labelled])
                counts += same.any(axis=1).sum(), len(labelled), (~same.any(axis=0)).sum(), len(found)
            measured = "{} of {} things found; {} of the {} reported are false".format(*counts)
            yield f"`locate anything --segmenter {segmenter}` on {title}", measured, target * (kind == "clutter")


def tabletop(data: Path) -> Rows:
    folder, misses, count = data / "rgbd/tabletop", [], 0
    for frame in ("0", "4", "7"):
        for label in ("cup", "bottle"):
            found = located(folder, frame, label)
            for item in (each for each in reference(folder)[frame]["objects"] if each["label"] == label):
                count += 1
                for one in (each for each in found if overlap(each["box"], item["box"]) > 0.8):
                    gaps = [np.subtract(one[key], item[key]) for key in ("height", "width", "base") if key in item]
                    misses.append(max(map(np.linalg.norm, gaps)))
    measured = f"{len(misses)} of {count} found; height, width and base within {1e3 * max(misses):.1f} mm"
    yield "`locate cup` and `locate bottle` on three RealSense frames", measured, "10 mm"


def clear_bottles(data: Path) -> Rows:
    folder, misses = data / "rgbd/clear", []
    for item in reference(folder)["objects"]:
        words = item["label"], "--box", ",".join(map(str, item["box"]))
        misses.append(
            length(np.subtract(*(located(folder, f, *words)[0]["centre"] for f in ("transparent", "opaque"))))
        )
    yield "`locate --box` on three clear bottles", f"Within {1e3 * max(misses):.1f} mm of their painted twins", "20 mm"


def tags(data: Path) -> Rows:
    folder = data / "markers"
    rows = np.reshape((folder / "sheet-poses.txt").read_text(encoding="utf-8").split(), (-1, 7))
    visp = {int(row[0].split("_")[-1]): row[1:4].astype(float) for row in rows}
    found = answer("markers", "detect", folder / "sheet.png", "--camera", folder / "camera.yaml", "--size", 0.053)
    worst = max(length(np.array(each["pose"])[:3, 3] - visp[each["id"]]) for each in found["markers"])
    measured = f"{len(found['markers'])} of {len(visp)} tags, within {1e3 * worst:.1f} mm of ViSP's poses"
    yield "`markers detect` on a printed sheet", measured, "4 mm"


def cube(data: Path) -> Rows:
    folder = data / "tracking/cube"
    words = "--model", folder / "cube.cao", "--camera", folder / "camera.yaml", "--pose", folder / "first-pose.txt"
    frames, model = answer("track", folder / "frames", *words)["frames"], read_cao(folder / "cube.cao")
    camera = read_lens(folder / "camera.yaml", 640, 480).camera
    visp = np.loadtxt(folder / "visp-poses.csv", delimiter=",", skiprows=1)[:, 1:].reshape(-1, 3, 4)
    pairs = [(np.array(a["pose"]), pose(b[:, 3], b[:, :3])) for a, b in zip(frames, visp, strict=True) if a["pose"]]
    ours, theirs = np.swapaxes([[camera.project(transform(at, model.vertices)) for at in pair] for pair in pairs], 0, 1)
    miss = np.median(np.linalg.norm(ours - theirs, axis=2).mean(axis=1))
    measured = f"{len(pairs)} of {len(frames)} frames tracked; corners a median {miss:.2f} px from ViSP's"
    yield "`track` on a video of a cube", measured, "All, and 3 px"


def hand_eye(data: Path) -> Rows:
    known, arm = reference(data / "arm"), ArmModel(data / "arm/med7.urdf")
    shots, camera = read_shots(data / "arm", arm)
    surfaces, flanges = [arm.surface(shot.angles) for shot in shots], np.array(known["flange_in_base"])

    def miss(chosen: tuple[int, ...]) -> float:
        images = ([getattr(shots[index], kind) for index in chosen] for kind in ("rgb", "depth"))
        placed = place_camera(sightings([surfaces[n] for n in chosen], *images, camera), camera, list(map(str, chosen)))
        poses: Array = np.array([known["base_T_camera"], placed.base_T_camera])
        return 1e3 * np.linalg.norm(np.subtract(*(transform(inverse(each), flanges) for each in poses)), axis=1).max()

    title, threes = "`calibrate --from` on a KUKA Med7, with", [miss(each) for each in combinations(range(5), 3)]
    yield f"{title} five frames", f"The flange within {miss(tuple(range(5))):.1f} mm of Hydra's answer", "15 mm"
    yield f"{title} any three", f"Within {min(threes):.1f} to {max(threes):.1f} mm", "20 mm"


if __name__ == "__main__":
    print("| Command and data | Measured | Target |\n|---|---|---|")
    for part in (clutter, tabletop, clear_bottles, tags, cube, hand_eye):
        for row in part(Path(sys.argv[1])):
            print(f"| {' | '.join(row)} |", flush=True)
