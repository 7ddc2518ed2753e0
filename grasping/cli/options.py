"""Options and output that several commands share."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from grasping.errors import BadInput

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document on standard output.")]
Robot = Annotated[str, typer.Option(metavar="NAME|DIR", help="A built-in robot, or a folder with a profile.toml.")]
CameraFile = Annotated[Path, typer.Option("--camera", metavar="FILE", help="The camera's calibration.")]
Draw = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a picture of what was found.")]
DETECTOR_HELP = "A .onnx or .pt file, an Ultralytics model name, hf:<model>, or sim for the shipped one."


def numbers(flag: str, text: str | None, form: str) -> tuple[float, ...] | None:
    """Parses numbers that are separated by commas, as many as in `form`."""
    if text is None:
        return None
    try:
        values = tuple(float(word) for word in text.strip("()[] ").split(","))
    except ValueError:
        values = ()
    if len(values) != form.count(",") + 1 or not all(map(math.isfinite, values)):
        raise BadInput(f"{flag}: '{text}' is not of the form {form}")
    return values


def check_picture_path(path: Path | None) -> None:
    """Refuses now what could not be saved later."""
    if path and path.suffix.casefold() not in (".png", ".jpg", ".jpeg"):
        raise BadInput(f"--draw: {path} must end in .png or .jpg")
    if path and not path.parent.is_dir():
        raise BadInput(f"--draw: there is no folder {path.parent}")


def print_json(document: object) -> None:
    def plain(array: Any) -> Any:
        return array.round(6).tolist() if array.dtype.kind == "f" else array.tolist()

    print(json.dumps(document, default=plain, allow_nan=False))
