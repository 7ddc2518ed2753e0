"""Any model that Ultralytics can load. A `.pt` file is a pickle, and so is code: load only those you trust."""

import hashlib
import os
import shutil
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from grasping.errors import BadInput
from grasping.geometry.poses import Array
from grasping.perception.detection.base import LEAST_SCORE, Detection
from grasping.perception.detection.onnx import OnnxDetector
from grasping.perception.detection.triton import settle_triton
from grasping.resources import cache_folder


def yolo_class() -> Any:
    """Ultralytics' `YOLO`, with settings of its own in which usage reports and self-installation are off."""
    os.environ.setdefault("YOLO_CONFIG_DIR", str(cache_folder()))
    os.environ.setdefault("YOLO_AUTOINSTALL", "false")
    os.environ.setdefault("YOLO_VERBOSE", "false")
    settle_triton()
    try:
        import ultralytics
    except ImportError:
        raise BadInput(
            "this needs Ultralytics: install the 'yolo' extra, or name another detector with "
            "--detector coco, --detector FILE.onnx or --detector hf:facebook/detr-resnet-50"
        ) from None
    from ultralytics.utils.events import events

    events.enabled = False
    if ultralytics.settings["sync"]:
        ultralytics.settings.update({"sync": False})
    return ultralytics.YOLO


class UltralyticsDetector:
    """With no GPU, a YOLO is run by ONNX Runtime, which is quicker. It is exported once, into the cache."""

    def __init__(self, spec: str) -> None:
        yolo = yolo_class()
        # A bare name is downloaded: into the cache, not the current folder.
        weights = Path(spec) if Path(spec).is_file() else (cache_folder() / spec).with_suffix(".pt")
        try:
            self._model = yolo(str(weights))
        except Exception as error:  # a download or an unpickling can fail in any way
            raise BadInput(
                f"{spec}: Ultralytics could not load it ({type(error).__name__}). Name another detector with "
                "--detector coco, --detector FILE.onnx, --detector FILE.pt or --detector hf:facebook/detr-resnet-50"
            ) from None
        self.labels = tuple(name.casefold() for name in self._model.names.values())
        self.exported = _exported(self._model, Path(self._model.ckpt_path or weights))

    def detect(self, rgb: Array) -> list[Detection]:
        if self.exported:
            return self.exported.detect(rgb)
        boxes = self._model.predict(rgb[..., ::-1].copy(), conf=LEAST_SCORE, verbose=False)[0].boxes
        rows = zip(boxes.cls.tolist(), boxes.conf.tolist(), boxes.xyxy.tolist(), strict=True)
        return [Detection(self.labels[int(kind)], score, tuple(box)) for kind, score, box in rows]


def _exported(model: Any, weights: Path) -> OnnxDetector | None:
    import torch
    import ultralytics

    from grasping.perception.detection.exporting import export

    if torch.cuda.is_available() or torch.backends.mps.is_available():
        return None
    if model.task != "detect" or type(model.model).__name__ != "DetectionModel":
        return None
    try:
        digest = hashlib.sha256(weights.read_bytes() + f"{ultralytics.__version__} {LEAST_SCORE}".encode()).hexdigest()
        if not (path := cache_folder() / f"yolo-{digest[:20]}.onnx").exists():
            with TemporaryDirectory(dir=path.parent) as scratch, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                copy = shutil.copy(weights, Path(scratch, "model.pt"))  # the export is written beside it
                Path(export(type(model)(str(copy)))).replace(path)
        return OnnxDetector(path, as_ultralytics=True)
    except Exception:  # whatever cannot be exported still runs in torch
        return None
