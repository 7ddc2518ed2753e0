"""Runs a YOLO that Ultralytics exported as ONNX, without torch."""

import ast
from pathlib import Path

import cv2
import numpy as np
import onnxruntime

from grasping.errors import BadInput
from grasping.files import read_bytes
from grasping.geometry.poses import Array
from grasping.perception.detection.base import LEAST_SCORE, Detection

MAX_MODEL_BYTES = 2_000_000_000
_OVERLAP, _THEIR_OVERLAP = 0.55, 0.7
_PADDING = (114, 114, 114)


class OnnxDetector:
    """A thing gets one label, its best, unless boxes are kept `as_ultralytics` keeps them."""

    def __init__(self, path: Path, as_ultralytics: bool = False) -> None:
        self.path, self._as_ultralytics = path, as_ultralytics
        model = read_bytes(path, MAX_MODEL_BYTES)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # the control loop needs a core too, and one thread sums in one order
        options.log_severity_level = 4
        try:
            self._session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
        except Exception:  # onnxruntime's errors have no common base
            raise BadInput(f"{path}: not an ONNX model") from None
        try:
            metadata = self._session.get_modelmeta().custom_metadata_map
            self.labels = tuple(str(name).casefold() for name in ast.literal_eval(metadata["names"]).values())
            self._height, self._width = ast.literal_eval(metadata["imgsz"])
            self._stride = int(metadata.get("stride", 32))
        except (KeyError, ValueError, SyntaxError, AttributeError, TypeError):
            raise BadInput(f"{path}: it has no class names or image size. Export it with Ultralytics") from None
        self._any_size = not all(isinstance(side, int) for side in self._session.get_inputs()[0].shape[2:])
        self._finished_boxes = metadata.get("end2end") == "True" or "'nms': True" in metadata.get("args", "")

    def detect(self, rgb: Array) -> list[Detection]:
        height, width = rgb.shape[:2]
        scale = min(self._width / width, self._height / height)
        size = max(1, round(width * scale)), max(1, round(height * scale))
        spare = np.subtract((self._width, self._height), size)
        across, down = (spare % self._stride if self._any_size else spare).tolist()
        left, top = across // 2, down // 2
        borders = top, down - top, left, across - left
        image = cv2.copyMakeBorder(cv2.resize(rgb, size), *borders, cv2.BORDER_CONSTANT, value=_PADDING)
        feed = {self._session.get_inputs()[0].name: cv2.dnn.blobFromImage(image, 1 / 255)}
        output = self._session.run(None, feed)[0][0]
        rows = output[output[:, 4] >= LEAST_SCORE] if self._finished_boxes else self._best_boxes(output.T)
        boxes = np.clip((rows[:, :4] - (left, top) * 2) / scale, 0, (width, height) * 2).tolist()
        return [
            Detection(self.labels[int(row[5])], float(row[4]), tuple(box)) for row, box in zip(rows, boxes, strict=True)
        ]

    def _best_boxes(self, anchors: Array) -> Array:
        """Rows of x0, y0, x1, y1, score and class."""
        classes = anchors[:, 4 : 4 + len(self.labels)]
        likely = classes.max(axis=1) >= LEAST_SCORE
        centres, sizes, classes = anchors[likely, :2], anchors[likely, 2:4], classes[likely]
        rows = np.column_stack([centres - sizes / 2, centres + sizes / 2, classes.max(axis=1), classes.argmax(axis=1)])
        boxes, scores = np.hstack([rows[:, :2], sizes]).tolist(), rows[:, 4].tolist()
        groups, overlap = (rows[:, 5], _THEIR_OVERLAP) if self._as_ultralytics else (0 * rows[:, 5], _OVERLAP)
        kept = cv2.dnn.NMSBoxesBatched(boxes, scores, groups.astype(int).tolist(), LEAST_SCORE, overlap)
        return rows[np.ravel(kept).astype(int)]
