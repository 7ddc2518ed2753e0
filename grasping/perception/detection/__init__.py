"""Object detectors, chosen by a short specification."""

from pathlib import Path

from grasping.errors import BadInput
from grasping.perception.detection.base import Detector

SIMULATOR_DEFAULT = str(Path(__file__).with_name("simulator.onnx"))
PHOTO_DEFAULT = "coco"


def load_detector(spec: str | Path) -> Detector:
    """`spec` is a `.onnx` or `.pt` file, an Ultralytics model name, `hf:<model>`, `coco` or `sim`.

    `coco` is the default for real images, and `sim` the shipped one for simulated images.
    """
    if spec == PHOTO_DEFAULT:
        from grasping.perception.detection.coco import CocoDetector

        return CocoDetector().load()
    spec = SIMULATOR_DEFAULT if spec == "sim" else str(spec)
    if spec.startswith("hf:"):
        from grasping.perception.detection.huggingface import load_from_hub

        return load_from_hub(spec.removeprefix("hf:"))
    path = Path(spec)
    if path.suffix.casefold() == ".onnx":
        from grasping.perception.detection.onnx import OnnxDetector

        return OnnxDetector(path)
    if path.suffix.casefold() not in ("", ".pt"):
        raise BadInput(f"{spec}: a detector is a .onnx or .pt file, an Ultralytics model name, or hf:<model>")
    if not path.is_file() and (len(path.parts) > 1 or not spec.startswith(("yolo", "rtdetr"))):
        raise BadInput(f"{spec}: no such detector file, and not an Ultralytics model name such as yolo11n.pt")
    from grasping.perception.detection.ultralytics import UltralyticsDetector

    return UltralyticsDetector(spec)
