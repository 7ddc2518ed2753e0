"""Options and output that several commands share."""

import json
import math
import os
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from grasping.errors import BadInput, Reason

if TYPE_CHECKING:
    from grasping.clearing import Cleared
    from grasping.grasper import Result

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document on standard output.")]
Robot = Annotated[str, typer.Option(metavar="NAME|DIR", help="A built-in robot, or a folder with a profile.toml.")]
Arm = Annotated[str | None, typer.Option(metavar="left|right", help="On a robot with two. [default: the profile's]")]
CameraFile = Annotated[
    Path | None, typer.Option("--camera", metavar="FILE", help="The camera's calibration. A bag may bring its own.")
]
Rectified = Annotated[bool, typer.Option("--rectified", help="The image is undistorted already, as by image_proc.")]
Seed = Annotated[int, typer.Option(min=0, help="One seed gives one result.")]
Gui = Annotated[bool, typer.Option("--gui", help="Open PyBullet's window.")]
Record = Annotated[Path | None, typer.Option("--record", metavar="FILE", help="Keep the run as MCAP, for `view`.")]
Topic = Annotated[str | None, typer.Option(metavar="NAME", help="A bag's colour topic, if it has several.")]
FrameIndex = Annotated[int | None, typer.Option(min=0, metavar="NUMBER", help="Of a bag's images. [default: 0]")]
Draw = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a picture of what was found.")]
Plugins = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE", help="Python with leaves or seams. It is run.")
]
Segmenter = Annotated[
    str | None, typer.Option(metavar="NAME", help="The Scene: depth or sam. [default: the profile's]")
]
Sensor = Annotated[
    str | None, typer.Option(metavar="NAME", help="tags, roundels, depth or model. [default: the profile's]")
]
Sim = Annotated[
    str | None, typer.Option(metavar="NAME", help="The physics engine: pybullet or mujoco. [default: the profile's]")
]
CLOCK_HELP = "real: the simulated world runs on while the robot computes. lockstep: it waits, and a seed repeats."
Clock = Annotated[str, typer.Option(metavar="lockstep|real", help=CLOCK_HELP)]
DETECTOR_HELP = "A .onnx or .pt file, an Ultralytics model name, hf:<model>, coco for real images, or sim."
Detector = Annotated[str, typer.Option(metavar="SPEC", help=DETECTOR_HELP)]
PhotoDetector = Annotated[str | None, typer.Option(metavar="SPEC", help=f"{DETECTOR_HELP} [default: coco]")]
RobotDetector = Annotated[
    str | None, typer.Option(metavar="SPEC", help=f"{DETECTOR_HELP} [default: coco on a real robot, and else sim]")
]
Object = Annotated[str, typer.Argument(metavar="OBJECT", help="A label, a taught name, a phrase, or `anything`.")]
Objects = Annotated[
    Path | None, typer.Option("--objects", metavar="DIR", help="The library of taught objects. [default: your own]")
]
SceneFile = Annotated[
    str | None, typer.Option("--scene", metavar="NAME|FILE", help="To simulate. [default: the robot's]")
]
LockBase = Annotated[bool, typer.Option("--lock-base", help="Never drive.")]
View = Annotated[bool, typer.Option("--view", help="Watch in the browser, with a Stop button.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Perceive and plan, and move nothing.")]
Rgb = Annotated[Path, typer.Option("--rgb", "--bag", metavar="FILE", help="The colour image, or a ROS bag.")]
Depth = Annotated[Path | None, typer.Option(metavar="FILE", help="The depth image, aligned to it.")]
DepthScale = Annotated[float | None, typer.Option(metavar="METRES", help="What one unit of depth stands for.")]
DepthTopic = Annotated[str | None, typer.Option(metavar="NAME", help="And its depth topic.")]
Registered = Annotated[bool, typer.Option("--registered", help="Do not check that depth is aligned.")]
Box = Annotated[str | None, typer.Option(metavar="X0,Y0,X1,Y1", help="The object's box, in place of a detector.")]
INTERRUPTED = 130


class Stopped(Exception):
    """The user stopped the robot, and the command has already said so."""


def exit_after(result: "Result | Cleared") -> NoReturn:
    if result.reason == Reason.INTERRUPTED:
        raise Stopped
    raise typer.Exit(0 if result else 1)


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


def announce(url: str, remark: str, what: str = "viewer") -> None:
    """Prints a page's address, and opens it if there is a screen. A text browser would take over the terminal."""
    import webbrowser

    typer.echo(f"The {what} is at {url}\n{remark}", err=True)
    if sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def print_json(document: object) -> None:
    def plain(array: Any) -> Any:
        return array.round(6).tolist() if array.dtype.kind == "f" else array.tolist()

    print(json.dumps(document, default=plain, allow_nan=False))


def answer(as_json: bool, document: object, *lines: str) -> None:
    """A command's result: the document for a program, or else the lines for a person."""
    if as_json:
        print_json(document)
    else:
        print("\n".join(lines))
