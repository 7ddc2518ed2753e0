"""`grasping clear`: every thing on the table, one at a time."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from grasping.cli.hardware import Connect, Speed, Yes, check_world
from grasping.cli.options import (
    Arm,
    Clock,
    Draw,
    DryRun,
    Gui,
    Json,
    LockBase,
    Objects,
    Plugins,
    Record,
    Robot,
    RobotDetector,
    SceneFile,
    Seed,
    Segmenter,
    Sensor,
    Sim,
    View,
    answer,
    check_picture_path,
    exit_after,
    numbers,
)

if TYPE_CHECKING:
    from grasping.clearing import Cleared


def clear(
    into: Annotated[
        str | None, typer.Option(metavar="X,Y|LABEL", help="Where things go. [default: let go beside the robot]")
    ] = None,
    most: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after this many things.")] = None,
    robot: Robot = "mbot",
    scene: SceneFile = None,
    tree: Annotated[str, typer.Option(metavar="NAME|FILE")] = "clear",
    arm: Arm = None,
    seed: Seed = 0,
    detector: RobotDetector = None,
    lock_base: LockBase = False,
    gui: Gui = False,
    record: Record = None,
    view: View = False,
    plugins: Plugins = None,
    segmenter: Segmenter = None,
    hand_sensor: Sensor = None,
    sim: Sim = None,
    clock: Clock = "lockstep",
    draw: Draw = None,
    as_json: Json = False,
    connect: Connect = None,
    yes: Yes = False,
    speed: Speed = None,
    dry_run: DryRun = False,
    library: Objects = None,
) -> None:
    """Empty the table or a bin, one thing at a time."""
    is_place = into is not None and ("," in into or not any(map(str.isalpha, into)))
    asked: dict[str, Any] = {"into": numbers("--into", into, "X,Y") if is_place else into, "most": most, "tree": tree}
    check_picture_path(draw)
    check_world(connect, scene, gui)
    from grasping.cli.request import requested

    skill: dict[str, Any] = {"detector": detector, "lock_base": lock_base, "plugins": plugins or (), "arm": arm}
    skill |= {"segmenter": segmenter, "hand_sensor": hand_sensor, "speed": speed, "dry_run": dry_run}
    skill["objects"] = library
    skill |= {"robot": robot, "scene": scene, "seed": seed, "gui": gui, "sim": sim, "clock": clock, "connect": connect}
    skill["drop_bin"] = into is None
    with requested(lambda grasper: grasper.check_clear(**asked), yes, view, draw, record, **skill) as grasper:
        result = grasper.clear(**asked)
    answer(as_json, result.as_dict(), *([result.message] if result and dry_run else in_words(result)))
    exit_after(result)


def in_words(result: "Cleared") -> list[str]:
    done = sum(pick.ok for pick in result.picks)
    failed = len(result.picks) - done
    lines = [f"Picks: {done} put away and {failed} failed, in {result.robot_seconds:.1f} robot seconds."]
    lines += [] if result else [f"Stopped ({result.reason}): {result.message}"]
    if found := result.referee:
        lines.append(
            f"The simulator's referee: {found.removed} of {found.objects} removed in {found.closings} closings, "
            f"{found.false_successes} false successes, {found.collisions} collisions."
        )
    return lines
