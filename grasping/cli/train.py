"""`grasping train`: learn from the simulator."""

import importlib.util
import os
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from grasping.cli.options import Json, Robot, print_json
from grasping.errors import BadInput

app = typer.Typer(help="Train a model.", no_args_is_help=True)


@app.command()
def detector(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the dataset, the logs and the weights.")] = Path(
        "runs/detector"
    ),
    images: Annotated[int, typer.Option(min=16, max=1_000_000, help="How many to render for training.")] = 3600,
    epochs: Annotated[int, typer.Option(min=1)] = 20,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    start_from: Annotated[Path | None, typer.Option(metavar="FILE", help="Go on from these .pt weights.")] = None,
    robot: Robot = "mbot",
    as_json: Json = False,
) -> None:
    """Render labelled scenes, train a small YOLO on them, and export it as ONNX."""
    if importlib.util.find_spec("ultralytics") is None:
        raise BadInput("training needs Ultralytics: install the 'yolo' extra")
    if (out / "detector.pt").exists() or (out / "data").exists():
        raise BadInput(f"--out: {out} already holds a training run. Choose another folder")
    if start_from and not start_from.is_file():
        raise BadInput(f"--start-from: there is no file {start_from}")
    from rich.console import Console
    from rich.progress import Progress

    from grasping.robot.loading import load_profile
    from grasping.training.dataset import validation_size, write_dataset
    from grasping.training.detector import train

    profile = load_profile(robot)
    with Progress(console=Console(stderr=True), auto_refresh=False) as progress:
        bar = progress.add_task("rendering", total=images + validation_size(images))
        dataset = write_dataset(
            out / "data", images, profile, seed, lambda: progress.update(bar, advance=1, refresh=True)
        )
    os.environ.setdefault("YOLO_VERBOSE", "true")
    with redirect_stdout(sys.stderr):
        trained = train(dataset, out, epochs, seed, os.cpu_count() or 1, start_from)
    if as_json:
        print_json({"onnx": str(trained.onnx), "weights": str(trained.weights), "map50": trained.map50})
    else:
        print(f"mAP50 is {trained.map50:.3f} on held-out renders. Use it with --detector {trained.onnx}")
