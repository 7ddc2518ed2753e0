"""`grasping grasp`: one request."""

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
    Object,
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
    from grasping.grasper import Result


def grasp(
    label: Object,
    robot: Robot = "mbot",
    scene: SceneFile = None,
    tree: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="[default: the robot's]")] = None,
    arm: Arm = None,
    seed: Seed = 0,
    detector: RobotDetector = None,
    pixel: Annotated[str | None, typer.Option(metavar="U,V", help="Points at one of several such objects.")] = None,
    place: Annotated[str | None, typer.Option(metavar="X,Y", help="Set it down at these grid coordinates.")] = None,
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
    on: Annotated[str | None, typer.Option(metavar="LABEL", help="Set it down on this, or on the shelf.")] = None,
    inside: Annotated[str | None, typer.Option("--in", metavar="LABEL", help="Put it in this, or in the bin.")] = None,
    library: Objects = None,
) -> None:
    """Find an object and pick it up."""
    at, spot = numbers("--pixel", pixel, "U,V"), numbers("--place", place, "X,Y")
    check_picture_path(draw)
    check_world(connect, scene, gui)
    from grasping.cli.request import requested

    skill: dict[str, Any] = {"tree": tree, "detector": detector, "lock_base": lock_base, "plugins": plugins or ()}
    skill |= {"arm": arm, "segmenter": segmenter, "hand_sensor": hand_sensor, "speed": speed, "dry_run": dry_run}
    skill["objects"] = library
    skill |= {"robot": robot, "scene": scene, "seed": seed, "gui": gui, "sim": sim, "clock": clock, "connect": connect}
    asked: dict[str, Any] = {"pixel": at, "place": spot, "on": on, "inside": inside}
    with requested(lambda grasper: grasper.check(label, **asked), yes, view, draw, record, **skill) as grasper:
        result = grasper.grasp_object(label, **asked)
    done = "Lifted and placed" if spot or on or inside else "Lifted"
    answer(
        as_json, result.as_dict(), *([result.message] if result and dry_run else in_words(result, f"{done} {label}"))
    )
    exit_after(result)


def in_words(result: "Result", done: str) -> list[str]:
    attempts = f"{result.attempts} attempt{'s' * (result.attempts != 1)}"
    lines = [f"{done}: {attempts}, {result.robot_seconds:.1f} robot seconds."]
    lines = lines if result else [f"Failed after {attempts} ({result.reason}): {result.message}"]
    if verdict := result.referee:
        lift = f"lifted {1e3 * verdict.lift_m:.0f} mm" if verdict.lifted else "not lifted"
        lift = f"objects[{verdict.object}] {lift}" if verdict.object and verdict.lifted else lift
        placed = "" if verdict.place_error_m is None else f", {1e3 * verdict.place_error_m:.0f} mm from the place"
        placed += ", held through the shake" * bool(verdict.held) + ", delivered" * bool(verdict.delivered)
        placed += "" if verdict.put is None else ", put where asked" if verdict.put else ", not put where asked"
        harm = f"{verdict.collisions} collisions, {verdict.toppled} toppled"
        lines.append(f"The simulator's referee: {lift}{placed}, {harm}.")
    return lines
