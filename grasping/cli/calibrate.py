"""`grasping calibrate`: how the robot differs from its profile."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from grasping.cli.hardware import Connect, Speed, Yes, check_world, confirm
from grasping.cli.options import Arm, Json, Robot, print_json


def calibrate(
    robot: Robot = "mbot",
    scene: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="To simulate. [default: the robot's]")] = None,
    arm: Arm = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For a copy of the robot. [default: its own folder, or ./NAME-calibrated]"),
    ] = None,
    connect: Connect = None,
    yes: Yes = False,
    speed: Speed = None,
    as_json: Json = False,
) -> None:
    """Wave the wrist, say what is wrong with the profile, and save a corrected one beside it."""
    check_world(connect, scene)
    from grasping.cli.live import LiveTree
    from grasping.grasper import Grasper
    from grasping.onboarding.corrected import corrected_path, figures, in_words, save_corrected

    path = corrected_path(robot, out)
    with Grasper(robot, scene, seed=seed, arm=arm, connect=connect, speed=speed) as grasper:
        confirm(grasper, yes)
        with LiveTree(grasper.driver) as live:
            grasper.watchers.append(live.show)
            found = grasper.calibrate()
    save_corrected(robot, grasper.profile, found, path)
    lines = in_words(grasper.profile, found)
    if as_json:
        print_json({"ok": True, "file": str(path), **figures(grasper.profile, found), "findings": lines})
    else:
        name = shlex.quote(str(path.parent if path.name == "profile.toml" else path))
        print("\n".join([*lines, f"Saved {path}. Use it with --robot {name}"]))
