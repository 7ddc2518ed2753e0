"""`grasping ask`: a request in plain English, typed or spoken."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from grasping.cli import clear, grasp
from grasping.cli.hardware import Connect, Speed, Yes, check_world
from grasping.cli.options import (
    Arm,
    Clock,
    Draw,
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
from grasping.errors import BadInput, Reason, TaskFailed

if TYPE_CHECKING:
    from grasping.asking.sentences import Request

_DONE = {"grasp": "Lifted", "place": "Lifted and placed", "deliver": "Delivered"}


def ask(
    words: Annotated[list[str] | None, typer.Argument(metavar="[TEXT]", help="As in: put the cup in the bowl.")] = None,
    audio: Annotated[Path | None, typer.Option(metavar="FILE", help="A recording of it, of up to 30 s.")] = None,
    speech_model: Annotated[
        str | None, typer.Option(metavar="NAME|DIR", help="A Whisper model. [default: openai/whisper-small]")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what was understood, and start no robot.")] = False,
    robot: Robot = "mbot",
    scene: SceneFile = None,
    tree: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="[default: the robot's]")] = None,
    arm: Arm = None,
    seed: Seed = 0,
    detector: RobotDetector = None,
    pixel: Annotated[str | None, typer.Option(metavar="U,V", help="Points at one of several such objects.")] = None,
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
    library: Objects = None,
) -> None:
    """Pick up, put, bring or clear, as a sentence says. One that is not understood moves nothing."""
    if (words is None) == (audio is None):
        raise BadInput("give the request as TEXT or as --audio, and not both")
    at = numbers("--pixel", pixel, "U,V")
    check_picture_path(draw)
    check_world(connect, scene, gui)
    from grasping.asking.sentences import Request, understand, without_article
    from grasping.files import printable

    text = _heard(audio, speech_model, library) if audio else " ".join(words or ())
    request = understand(text) if text.strip() else Request(doubt="No words were heard")
    thing, place = without_article(request.thing), without_article(request.destination)
    understood = {"action": request.action, "object": thing, "destination": place, "text": text}
    lines = [f"Heard: {printable(text)}"] * bool(audio)
    if request.action is None:
        failure = TaskFailed(Reason.NOT_UNDERSTOOD, request.doubt)
        refusal = {"ok": False, "reason": failure.reason, "message": str(failure)}
        answer(as_json, understood | refusal, *lines, f"Nothing has moved ({failure.reason}): {failure}")
        raise typer.Exit(1)
    where = f"{'in' if request.inside else 'on'} {request.destination}" if place else None
    lines.append(f"Understood: {' '.join(filter(None, (request.action, request.phrase, where)))}")
    if dry_run:
        answer(as_json, understood | {"ok": True, "reason": None}, *lines)
        return
    typer.echo("\n".join(lines), err=True)
    from grasping.cli.request import requested
    from grasping.grasper import Grasper

    skill: dict[str, Any] = {"detector": detector, "lock_base": lock_base, "plugins": plugins or (), "arm": arm}
    skill |= {"segmenter": segmenter, "hand_sensor": hand_sensor, "speed": speed, "objects": library, "robot": robot}
    skill |= {"scene": scene, "seed": seed, "gui": gui, "sim": sim, "clock": clock, "connect": connect}
    if request.action == "clear":
        asked: dict[str, Any] = {"into": request.destination, "tree": tree or "clear"}
        with requested(
            partial(Grasper.check_clear, **asked), yes, view, draw, record, drop_bin=not place, **skill
        ) as grasper:
            cleared = grasper.clear(**asked)
        answer(as_json, understood | cleared.as_dict(), *clear.in_words(cleared))
        exit_after(cleared)
    asked = {"label": request.phrase, "pixel": at, "inside" if request.inside else "on": request.destination}
    skill["tree"] = tree or _tree_for(request, robot, arm)
    with requested(partial(Grasper.check, **asked), yes, view, draw, record, **skill) as grasper:
        result = grasper.grasp_object(**asked)
    answer(as_json, understood | result.as_dict(), *grasp.in_words(result, f"{_DONE[request.action]} {request.thing}"))
    exit_after(result)


def _heard(audio: Path, model: str | None, folder: Path | None) -> str:
    from grasping.asking.speech import DEFAULT, read_audio, transcribe
    from grasping.perception.naming.library import Library

    return transcribe(read_audio(audio), list(Library(folder).objects()), model or DEFAULT)


def _tree_for(request: "Request", robot: str, arm: str | None) -> str | None:
    """None is the robot's own."""
    from grasping.robot.loading import load_profile

    if request.action != "deliver":
        return None
    profile = load_profile(robot, arm)
    if not (profile.objects and profile.poses.keys() >= {"carry", "offer"}):
        raise BadInput(
            f"{profile.name} cannot hand things over: its profile needs [objects], and the poses carry and offer. "
            "Ask it to pick the thing up, or name a --tree that delivers"
        )
    return "fetch"
