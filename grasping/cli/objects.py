"""`grasping objects`: teaches things by showing them."""

from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from grasping.cli.hardware import Connect, check_world
from grasping.cli.options import (
    CameraFile,
    DepthScale,
    Draw,
    Json,
    Objects,
    Rectified,
    Registered,
    Robot,
    SceneFile,
    Seed,
    announce,
    answer,
    check_picture_path,
    numbers,
)
from grasping.errors import BadInput, warn

if TYPE_CHECKING:
    from grasping.perception.naming.library import Taught
    from grasping.perception.naming.outline import Shown

app = typer.Typer(help="Teach objects by showing them.", no_args_is_help=True, rich_markup_mode=None)
Name = Annotated[str, typer.Argument(metavar="NAME", help="What you will ask for it by.")]


@app.command()
def add(
    name: Name,
    rgb: Annotated[list[Path], typer.Option(metavar="FILE", help="A photo. Repeat it for up to five.")],
    box: Annotated[list[str] | None, typer.Option(metavar="X0,Y0,X1,Y1", help="Around it, for each photo.")] = None,
    pixel: Annotated[list[str] | None, typer.Option(metavar="U,V", help="Or a point on it.")] = None,
    depth: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="It helps to outline the thing.")] = None,
    camera: CameraFile = None,
    depth_scale: DepthScale = None,
    rectified: Rectified = False,
    registered: Registered = False,
    folder: Objects = None,
    draw: Draw = None,
    as_json: Json = False,
) -> None:
    """Learn a thing from one to five photos. Adding to a name that is known adds photos to it."""
    if bool(box) == bool(pixel):
        raise BadInput("give --box or --pixel, and not both")
    flag, form = ("--box", "X0,Y0,X1,Y1") if box else ("--pixel", "U,V")
    marks = [numbers(flag, text, form) or () for text in box or pixel or ()]
    for each, given in ((flag, marks), ("--depth", depth or rgb)):
        if len(given) != len(rgb):
            raise BadInput(f"{each}: give one for each --rgb, and so {len(rgb)}, not {len(given)}")
    check_picture_path(draw)
    import cv2
    import numpy as np

    from grasping.perception.camera.image_file import write_rgb
    from grasping.perception.naming.appearance import network
    from grasping.perception.naming.library import MOST_PHOTOS, Library
    from grasping.perception.naming.outline import box_of, highlighted
    from grasping.perception.naming.recogniser import Recogniser

    library = Library(folder)
    library.named(name)
    if len(rgb) > MOST_PHOTOS:
        raise BadInput(f"--rgb: {MOST_PHOTOS} photos are the most")
    photos = []
    for file, depth_file, mark in zip_longest(rgb, depth or (), marks):
        shown = _shown(file, depth_file, camera, depth_scale, rectified, registered)
        try:
            photos.append((shown.rgb, shown.outlined(mark)))
        except BadInput as error:
            raise BadInput(f"{file}: --{error}") from None
    if pixel and not depth:
        warn("without --depth, a pixel may outline a part of the thing, or several things. Check it with --draw")
    network()
    Recogniser(library).prepare(taught := library.add(name, photos))
    if draw:
        pictures = (highlighted(*photo) for photo in photos)
        write_rgb(draw, np.hstack([cv2.resize(each, (480 * each.shape[1] // len(each), 480)) for each in pictures]))
    boxes = [box_of(mask) for _, mask in photos]
    outlined = " and ".join(",".join(map(str, each)) for each in boxes)
    answer(as_json, {"ok": True, **_described(taught), "boxes": boxes}, f"Outlined {outlined}.", _in_words(taught))


@app.command("list")
def listing(folder: Objects = None, as_json: Json = False) -> None:
    """Show what has been taught."""
    from grasping.perception.naming.library import Library

    library = Library(folder)
    found = library.objects(strictly=True).values()
    document = {"ok": True, "library": str(library.folder), "objects": list(map(_described, found))}
    answer(as_json, document, *(map(_in_words, found) if found else [f"Nothing has been taught in {library.folder}."]))


@app.command()
def remove(name: Name, folder: Objects = None, as_json: Json = False) -> None:
    """Forget a thing, and delete the library's copies of its photos."""
    from grasping.perception.naming.library import Library

    taught = Library(folder).remove(name)
    answer(as_json, {"ok": True, "name": taught.name}, f"Removed {taught.name}.")


@app.command()
def teach(
    rgb: Annotated[Path | None, typer.Option(metavar="FILE", help="A photo. [default: the robot's camera]")] = None,
    depth: Annotated[Path | None, typer.Option(metavar="FILE", help="Its depth image.")] = None,
    camera: CameraFile = None,
    depth_scale: DepthScale = None,
    rectified: Rectified = False,
    registered: Registered = False,
    robot: Robot = "mbot",
    scene: SceneFile = None,
    seed: Seed = 0,
    connect: Connect = None,
    folder: Objects = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="[default: any that is free]", show_default=False)] = 0,
) -> None:
    """Teach by clicking on things in a web page. The robot does not move."""
    check_world(connect, scene)
    if rgb and (connect or scene) or (depth and not rgb):
        raise BadInput("give --rgb with its --depth, or else a robot's --scene or --connect")
    from contextlib import ExitStack, suppress

    from grasping.grasper import Grasper
    from grasping.perception.naming.appearance import network
    from grasping.perception.naming.library import Library
    from grasping.perception.naming.outline import Shown
    from grasping.web.server import Server
    from grasping.web.teacher import Teacher

    with ExitStack() as stack:
        library = Library(folder)
        grasper = None if rgb else stack.enter_context(Grasper(robot, scene, seed=seed, connect=connect, dry_run=True))

        def look() -> Shown:
            if grasper is None:
                assert rgb
                return _shown(rgb, depth, camera, depth_scale, rectified, registered)
            grasper.driver.wait(0.3)
            if (frame := grasper.driver.frame()) is None:
                raise BadInput("the camera gives no frame")
            return Shown.of(frame, grasper.profile.camera.intrinsics)

        network()
        teacher = Teacher(library, look, is_live=grasper is not None)
        announce(stack.enter_context(Server(teacher.routes, port)).url, "Ctrl-C ends it.", "teaching page")
        with suppress(KeyboardInterrupt):
            teacher.serve()


def _shown(
    rgb: Path, depth: Path | None, camera: Path | None, scale: float | None, rectified: bool, registered: bool
) -> "Shown":
    from grasping.cli.sources import Source
    from grasping.perception.camera.image_file import read_rgb
    from grasping.perception.naming.outline import Shown
    from grasping.robot.protocols import Frame

    if depth is None:
        return Shown(read_rgb(rgb))
    source = Source(rgb, camera, None, rectified)
    image = source.picture(None)  # it is not straightened: the marks are in its own pixels, and outlines suffer little
    return Shown.of(Frame(0.0, image, source.depth(image, depth, None, scale, registered)), source.lens(image).camera)


def _described(taught: "Taught") -> dict[str, object]:
    return {"name": taught.name, "photos": len(taught.photos), "folder": str(taught.folder)}


def _in_words(taught: "Taught") -> str:
    return f"{taught.name}: {len(taught.photos)} photo{'s' * (len(taught.photos) > 1)}, in {taught.folder}"
