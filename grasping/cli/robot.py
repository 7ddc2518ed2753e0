"""`grasping robot`: work on a robot's profile."""

from pathlib import Path
from typing import Annotated

import typer

from grasping.cli.hardware import Connect, Yes, confirm
from grasping.cli.options import DETECTOR_HELP, Arm, Json, print_json

app = typer.Typer(help="Work on a robot's profile.", no_args_is_help=True)


@app.command()
def teach(
    label: Annotated[str, typer.Argument(metavar="[OBJECT]", help="An object that the profile knows.")] = "box",
    robot: Annotated[str, typer.Option(metavar="NAME|DIR", help="A built-in robot, or a folder.")] = "pepper",
    scene: Annotated[str, typer.Option(metavar="NAME|FILE", help="With the hand around the object.")] = "shown",
    arm: Arm = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    detector: Annotated[str, typer.Option(metavar="SPEC", help=DETECTOR_HELP)] = "sim",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For a copy of the robot. [default: its own folder, or ./NAME-taught]"),
    ] = None,
    as_json: Json = False,
    connect: Connect = None,
    yes: Yes = False,
) -> None:
    """Store how the hand lies on an object now, as the way to grasp it."""
    from grasping.grasper import Grasper
    from grasping.robot.teaching import folder_for, store_grasp

    with Grasper(robot, scene, seed=seed, detector=detector, arm=arm, connect=connect) as grasper:
        folder = folder_for(robot, out)
        confirm(grasper, yes)
        name, object_T_tool = grasper.measure_grasp(label)
    file = store_grasp(robot, folder, name, object_T_tool)
    if as_json:
        print_json({"ok": True, "object": name, "pose": object_T_tool, "file": str(file)})
    else:
        print(f"The grasp of the {name} is in {file}. Use it with --robot {folder}")
