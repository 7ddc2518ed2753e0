"""Teaches each labelled thing of the real shelf and clutter frames from one photo, and looks for it in the others.

    python scripts/taught_photos.py DATA/rgbd

It is taught by its box alone, with no depth. It is found if the best match overlaps its box by an IoU of 0.5.
"""

import json
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from grasping.perception.camera.calibration_file import read_lens
from grasping.perception.camera.image_file import read_depth, read_rgb
from grasping.perception.detection.base import overlap
from grasping.perception.detection.coco import CocoDetector
from grasping.perception.naming.finder import Finder
from grasping.perception.naming.library import Library
from grasping.perception.naming.outline import in_box
from grasping.perception.scene.photo import Photo, study
from grasping.robot.protocols import Frame

# The things of the shelf's view 7, in its order, in the other views. Model-labelled.
SHELF = {
    "2": ((88, 167, 211, 448), (227, 258, 332, 385), (334, 359, 478, 468), (454, 181, 526, 454)),
    "6": ((67, 158, 169, 434), (165, 204, 278, 339), (280, 299, 462, 443), (401, 165, 499, 404)),
    "8": ((134, 127, 260, 401), (290, 199, 413, 334), (338, 308, 496, 457), (485, 174, 561, 440)),
    "12": ((91, 114, 211, 383), (227, 141, 345, 281), (334, 246, 468, 425), (440, 162, 536, 390)),
}


def studied(folder: Path, name: str) -> tuple[Photo, float]:
    rgb, depth = read_rgb(folder / f"{name}-rgb.png"), read_depth(folder / f"{name}-depth.png", 640, 480)
    camera, began = read_lens((folder / name).with_name("camera.yaml"), 640, 480).camera, time.perf_counter()
    return study(Frame(0.0, rgb, depth), camera, None), time.perf_counter() - began


def main(folder: Path) -> None:
    labelled = {
        f"{kind}/{frame}": {item["name"]: item["box"] for item in items}
        for kind in ("shelf", "clutter")
        for frame, items in json.loads((folder / kind / "reference.json").read_text()).items()
    }
    others = {f"shelf/{view}": dict(zip(labelled["shelf/7"], boxes, strict=True)) for view, boxes in SHELF.items()}
    studied(folder, "shelf/7")  # to load the compiled code
    photos, counts, seconds = {name: studied(folder, name) for name in labelled | others}, Counter[str](), []
    for shown, things in labelled.items():
        for name, box in things.items():
            with TemporaryDirectory() as scratch:
                rgb, finder = photos[shown][0].view.frame.rgb, Finder(CocoDetector(), Library(scratch))
                taught = finder.library.add(name, [(rgb, in_box(rgb, box))])
                finder.phrase(name)
                for frame, there in (labelled | others).items():
                    if frame == shown or (frame in others and name not in there):
                        continue
                    (photo, spent), began = photos[frame], time.perf_counter()
                    found = finder.recognised(taught, photo.scene, photo.view)
                    seconds.append(spent + time.perf_counter() - began)
                    is_right = name in there and found and overlap(found[0].detection.box, there[name]) >= 0.5
                    result = "found" if is_right else "another taken" if found else "refused"
                    counts[f"{'present' if name in there else 'absent'} in {frame.partition('/')[0]}: {result}"] += 1
                    if (result == "found") != (name in there) or result == "another taken":
                        print(f"{name} of {shown}, in {frame}: {result}", flush=True)
    print(*(f"{count:4} {what}" for what, count in sorted(counts.items())), sep="\n")
    print(f"seconds a frame, with its segmentation: median {np.median(seconds):.2f}, most {max(seconds):.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
