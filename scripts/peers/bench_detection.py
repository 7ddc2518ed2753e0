"""Our detector beside Ultralytics' `predict`, on one `.pt` file: $WEIGHTS, or else the shipped detector's weights."""

import os
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import onnx
from timing import Row, Stopwatch

from grasping import Grasper
from grasping.geometry.poses import Array
from grasping.perception.detection import SIMULATOR_DEFAULT, load_detector
from grasping.perception.detection.base import LEAST_SCORE
from grasping.perception.detection.ultralytics import yolo_class


def shipped_weights(path: Path, size: int) -> Path:
    """The ONNX file's weights, put back into the network that they were exported from."""
    yolo_class()
    import torch
    from ultralytics.nn.tasks import DetectionModel

    labels = load_detector("sim").labels
    network = DetectionModel("yolo11n.yaml", nc=len(labels), verbose=False).eval().fuse(verbose=False)
    stored = {each.name: onnx.numpy_helper.to_array(each) for each in onnx.load(SIMULATOR_DEFAULT).graph.initializer}
    network.load_state_dict({name: torch.tensor(stored[name]) for name in network.state_dict()})
    network.names = dict(enumerate(labels))
    torch.save({"model": network, "train_args": {"task": "detect", "imgsz": size}}, path)
    return path


def sweeps() -> list[Array]:
    frames = []
    for seed in range(3):
        with Grasper(seed=seed, tree="open-loop") as robot:
            robot.watchers.append(lambda _, robot=robot: frames.append(robot.driver.frame()))
            robot.grasp_object("cup", timeout=2.7)
    return [frame.rgb for frame in frames[::8] if frame]


def race(weights: Path, name: str, frames: list[Array]) -> Row:
    import torch

    ours, peer, watches = load_detector(weights), yolo_class()(str(weights)), (Stopwatch(), Stopwatch())
    peer.predict(frames[0], verbose=False)
    torch.set_num_threads(1)  # the first call sets its own
    count, matched, worst = 0, 0, 0.0
    for rgb in frames:
        found = watches[0](ours.detect, rgb)
        boxes = watches[1](peer.predict, rgb[..., ::-1].copy(), conf=LEAST_SCORE, verbose=False)[0].boxes
        count += max(len(found), len(boxes))
        for one, kind, box in zip(found, boxes.cls.tolist(), boxes.xyxy.tolist(), strict=False):
            matched += one.label == ours.labels[int(kind)]
            worst = max(worst, float(np.abs(np.subtract(one.box, box)).max()))
    accuracy = f"{matched} of {count} boxes agree, to {worst:.3f} px."
    return Row(f"Detection with {name}", watches[0].mean, "Ultralytics' predict", watches[1].mean, 0.5, accuracy)


def rows(data: Path) -> Iterator[Row]:
    frames = sweeps()
    if given := os.environ.get("WEIGHTS"):
        yield race(Path(given), given, frames)
        return
    with TemporaryDirectory() as scratch:
        for size in (256, 640):
            yield race(shipped_weights(Path(scratch, f"{size}.pt"), size), f"YOLO11n at {size} px", frames)
