"""The default for real images: YOLO where its weights are at hand or can be fetched, and else DETR."""

import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from grasping.errors import BadInput
from grasping.files import write_atomically
from grasping.geometry.poses import Array
from grasping.perception.detection.base import Detection, Detector
from grasping.perception.detection.detr import COCO, DetrDetector
from grasping.perception.detection.onnx import OnnxDetector
from grasping.perception.networks.detr import DETR
from grasping.resources import cache_folder

YOLO = "yolo11n.pt"


class CocoDetector:
    """Its labels are known at once. The model is loaded when it is first needed, and named on standard error."""

    labels = COCO
    _model: Detector | None = None

    def detect(self, rgb: Array) -> list[Detection]:
        return self.load().detect(rgb)

    def load(self) -> Detector:
        if self._model is None:
            name, self._model = _yolo() or (DETR.name, DetrDetector())
            print(f"grasping: detecting with {name}", file=sys.stderr)
        return self._model


def _yolo() -> tuple[str, Detector] | None:
    """Once DETR has stood in, the download is not tried again: offline, that takes long."""
    exported, weights = (cache_folder() / YOLO).with_suffix(".onnx"), cache_folder() / YOLO
    with suppress(BadInput):
        return exported.name, OnnxDetector(exported, as_ultralytics=True)
    if find_spec("ultralytics") and (weights.is_file() or Path(YOLO).is_file() or not DETR.network.exists()):
        from grasping.perception.detection.ultralytics import UltralyticsDetector

        with suppress(BadInput):
            detector = UltralyticsDetector(YOLO)
            if detector.exported and not Path(YOLO).is_file():  # from now on, it needs no torch
                write_atomically(exported, detector.exported.path.read_bytes())
            return YOLO, detector
    return None
