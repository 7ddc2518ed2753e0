"""Trains a small YOLO from scratch with Ultralytics, and exports it as ONNX."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from grasping.perception.detectors.ultralytics import yolo_class

ARCHITECTURE = "yolo11n.yaml"
INPUT = (256, 320)  # 320×240, padded to the network's stride


@dataclass(frozen=True)
class Trained:
    onnx: Path
    weights: Path
    map50: float


def train(dataset: Path, out: Path, epochs: int, seed: int, threads: int) -> Trained:
    """Leaves `detector.onnx` and `detector.pt` in `out`, beside Ultralytics' own logs."""
    yolo = yolo_class()
    import onnx
    import torch

    _provide_font()
    model = yolo(ARCHITECTURE)
    model.add_callback("on_train_start", lambda _: torch.set_num_threads(threads))
    metrics = model.train(
        data=str(dataset),
        project=str(out.resolve()),
        name="logs",
        exist_ok=True,
        epochs=epochs,
        seed=seed,
        imgsz=max(INPUT),
        batch=16,
        nbs=16,
        optimizer="AdamW",
        lr0=0.002,
        warmup_epochs=0.5,
        warmup_bias_lr=0.0,
        scale=0.3,
        hsv_h=0.03,
        close_mosaic=max(1, epochs // 2),
        pretrained=False,
        amp=False,
        plots=False,
        workers=0,
    )
    weights = out / "detector.pt"
    shutil.copy(model.trainer.best, weights)
    exported = Path(yolo(str(weights)).export(format="onnx", imgsz=INPUT, opset=17))
    graph = onnx.load(exported)
    kept = {entry.key: entry.value for entry in graph.metadata_props if entry.key != "description"}  # it holds a path
    onnx.helper.set_model_props(graph, kept)
    onnx.save(graph, exported)
    return Trained(exported, weights, float(metrics.box.map50))


def _provide_font() -> None:
    """Ultralytics fetches a font before it trains, even with plots off, unless it finds one."""
    import matplotlib
    from ultralytics.utils import USER_CONFIG_DIR

    if not (USER_CONFIG_DIR / "Arial.ttf").exists():
        shutil.copy(Path(matplotlib.get_data_path()) / "fonts/ttf/DejaVuSans.ttf", USER_CONFIG_DIR / "Arial.ttf")
