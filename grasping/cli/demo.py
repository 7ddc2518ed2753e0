"""`grasping demo`: teach a motion by showing it."""

import time
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from grasping.cli.hardware import Connect, Speed, Yes, check_world, confirm
from grasping.cli.options import (
    Clock,
    Gui,
    Json,
    Record,
    Rectified,
    Robot,
    Seed,
    Sim,
    answer,
    check_picture_path,
    exit_after,
    numbers,
)
from grasping.errors import BadInput, TaskFailed, suggestion

if TYPE_CHECKING:
    from grasping.geometry.poses import Array

app = typer.Typer(help="Show a motion a few times, and have the robot repeat it.", no_args_is_help=True)

Layout = Annotated[str | None, typer.Option(metavar="X,Y,X,Y,…", help="The dots' places on the object, in metres.")]
Size = Annotated[float | None, typer.Option(metavar="METRES", help="The side of the tag's black square.")]
_SIMULATED = "sim:"


@app.command()
def record(
    source: Annotated[
        str, typer.Argument(help="A folder, a video, a camera's number or device, or sim:sweep|turn|loop.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="[default: the first free demo-N.json]")] = None,
    dots: Annotated[int | None, typer.Option(min=4, max=16, help="How many there are.")] = None,
    at: Annotated[list[str] | None, typer.Option(metavar="U,V", help="Points at a dot. Give it for each.")] = None,
    tag: Annotated[int | None, typer.Option(min=0, metavar="ID", help="Follow this tag's corners.")] = None,
    family: str = "36h11",
    layout: Layout = None,
    size: Size = None,
    fps: Annotated[float, typer.Option(min=0.1, max=1000, help="Of a folder, or a video that does not say.")] = 30.0,
    seconds: Annotated[float, typer.Option(min=0.1, max=600, help="For a live camera. Ctrl-C ends it sooner.")] = 15.0,
    robot: Annotated[str, typer.Option(metavar="NAME|DIR", help="For sim:.")] = "wam",
    scene: Annotated[str, typer.Option(metavar="NAME|FILE", help="For sim:.")] = "wam-dots",
    seed: Annotated[int, typer.Option(min=0, help="For sim:. Each shows the motion a little differently.")] = 0,
    as_json: Json = False,
) -> None:
    """Follow the dots or the tag on an object through one demonstration."""
    out = _writable(out or next(path for n in count(1) if not (path := Path(f"demo-{n}.json")).exists()))
    if out.exists():
        raise BadInput(f"--out: {out} exists. A demonstration cannot be made again, so choose another name")
    import numpy as np

    from grasping import demonstrating
    from grasping.perception.camera.video import stamped_frames
    from grasping.perception.markers.object_marks import Wanted

    places, near = _layout(layout, size), np.array([numbers("--at", text, "U,V") for text in at]) if at else None
    if near is not None and len(near) < 4:
        raise BadInput("--at: give it for each of four or more dots")
    if source.casefold().startswith(_SIMULATED):
        from grasping.drivers.sim.demonstrator import MOTIONS, Demonstrator
        from grasping.drivers.sim.scene import load_scene
        from grasping.robot.loading import load_profile

        if (motion := source.casefold().removeprefix(_SIMULATED)) not in MOTIONS:
            raise BadInput(f"{source}: unknown motion. {suggestion(motion, MOTIONS)}")
        person = Demonstrator(load_profile(robot), load_scene(scene), motion, seed)
        frames, places = person.frames(), person.layout if places is None else places
    else:
        frames = stamped_frames(source, fps, seconds)
    shown = demonstrating.record(frames, Wanted(dots, near, tag, family), places, source)
    shown.save(out)
    marks, bridged = len(shown.pixels[0]), len({frame for frame, _ in shown.bridged})
    figures = {"frames": len(shown.times), "marks": marks, "tag": shown.tag, "bridged_frames": bridged}
    what = f"{marks} dots" if shown.tag is None else f"tag {shown.tag}"
    words = f"Followed {what} through {len(shown.times)} frames, of which {bridged} were bridged. Saved {out}."
    answer(as_json, {"ok": True, "file": str(out), **figures}, words)


@app.command()
def plan(
    files: Annotated[list[Path], typer.Argument(metavar="DEMONSTRATION…", help="Two or more, from `demo record`.")],
    out: Annotated[Path, typer.Option(metavar="FILE")] = Path("plan.json"),
    draw: Annotated[Path | None, typer.Option(metavar="FILE", help="[default: beside the plan, as .png]")] = None,
    robot: Annotated[str, typer.Option(metavar="NAME|DIR", help="Whose joints limit it; or none.")] = "wam",
    camera: Annotated[Path | None, typer.Option(metavar="FILE", help="A calibration. [default: the profile's]")] = None,
    seen_by: Annotated[str, typer.Option(metavar="NAME", help="The robot's camera.")] = "main",
    layout: Layout = None,
    size: Size = None,
    start: Annotated[
        str | None, typer.Option(metavar="ANGLE,…", help="The arm's, with the object at the start.")
    ] = None,
    speed: Annotated[float, typer.Option(min=0.005, max=2, help="The object's most, in m/s.")] = 0.15,
    acceleration: Annotated[float, typer.Option(min=0.01, max=10, help="Its most, also in turns, in m/s².")] = 0.3,
    method: Annotated[str, typer.Option(metavar="cone|dmp|gmr", help="The last two are baselines.")] = "cone",
    as_json: Json = False,
    rectified: Rectified = False,
) -> None:
    """Align and smooth demonstrations, and plan one motion within all limits."""
    draw, method, seen_by = draw or _writable(out).with_suffix(".png"), method.casefold(), seen_by.casefold()
    check_picture_path(draw)
    if method not in ("cone", "dmp", "gmr"):
        raise BadInput(f"--method: unknown method '{method}'. {suggestion(method, ('cone', 'dmp', 'gmr'))}")
    from grasping import demonstrating
    from grasping.perception.camera.calibration_file import read_lens
    from grasping.planning.demonstrations.files import load_demonstration, load_plan
    from grasping.planning.demonstrations.pacing import Pace
    from grasping.planning.demonstrations.picture import draw_plan
    from grasping.planning.demonstrations.reference import reference
    from grasping.robot.loading import load_profile

    shown = [load_demonstration(file) for file in files]
    if _writable(out).exists():
        try:
            load_plan(out)
        except BadInput:
            raise BadInput(f"--out: {out} exists, and is no plan. Choose another name") from None
    profile = None if robot.casefold() == "none" else load_profile(robot)
    if profile and seen_by not in profile.all_cameras:
        raise BadInput(f"--seen-by: {profile.name} has no '{seen_by}'. {suggestion(seen_by, profile.all_cameras)}")
    if camera:
        real = read_lens(camera, shown[0].width, shown[0].height, rectified)
        lens, shown = real.camera, [demonstrating.straightened(each, real) for each in shown]
    elif profile:
        lens = profile.all_cameras[seen_by].intrinsics
    else:
        raise BadInput("--robot none needs --camera")
    angles = numbers("--start", start, ",".join(["ANGLE"] * len(profile.arm.joints))) if profile else None
    began, made = time.perf_counter(), None
    usual = reference(shown, lens, _layout(layout, size))
    try:
        made = demonstrating.plan(
            shown[0], usual, profile, seen_by, angles, Pace(speed, acceleration=acceleration), method
        )
        took = time.perf_counter() - began
        made.save(out)
    except TaskFailed as failure:
        raise TaskFailed(failure.reason, f"{failure.detail}. {draw} shows the demonstrations") from None
    finally:
        draw_plan(draw, usual, made)
    figures = {"steps": len(made.times), "seconds": made.times[-1], "shown_seconds": round(usual.times[-1], 3)}
    document = {"ok": True, "file": str(out), "picture": str(draw), **figures, "planning_seconds": round(took, 3)}
    paces = f"It takes {made.times[-1]:.1f} s, and was shown in {usual.times[-1]:.1f} s"
    answer(as_json, document, f"Planned {len(made.times)} steps in {took:.2f} s. {paces}. Saved {out} and {draw}.")


@app.command()
def run(
    file: Annotated[str, typer.Argument(metavar="PLAN|FILE", help="A shipped plan, or one from `demo plan`.")],
    robot: Robot = "wam",
    scene: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="[default: the profile's for demonstrations]")
    ] = None,
    law: Annotated[str, typer.Option(metavar="ibvs|hybrid|pbvs|cartesian")] = "ibvs",
    grasp: Annotated[str | None, typer.Option(metavar="OBJECT", help="Pick this up first.")] = None,
    seed: Seed = 0,
    gui: Gui = False,
    sim: Sim = None,
    clock: Clock = "lockstep",
    recording: Record = None,
    as_json: Json = False,
    connect: Connect = None,
    yes: Yes = False,
    speed: Speed = None,
) -> None:
    """Perform a planned motion with the object that is in the hand."""
    check_world(connect, scene, gui)
    from grasping.cli.live import LiveTree
    from grasping.grasper import Grasper
    from grasping.robot.loading import load_profile

    profile = load_profile(robot)
    scene = scene or (profile.demo_scene if grasp else profile.demo_scene_held)
    with Grasper(
        robot, scene, seed=seed, gui=gui, sim=sim, clock=clock, record=recording, connect=connect, speed=speed
    ) as grasper:
        confirm(grasper, yes)
        with LiveTree(grasper.driver) as live:
            grasper.watchers.append(live.show)
            result = grasper.perform(file, law=law, grasp=grasp)
    words = f"Failed ({result.reason}): {result.message}"
    if result:
        miss = f"{result.steps[-1].error_px:.1f} px from the plan's end"
        words = f"Performed the motion. The worst mark was last seen {miss}."
    answer(as_json, result.as_dict(), words)
    exit_after(result)


def _writable(path: Path) -> Path:
    if not path.parent.is_dir() or path.is_dir():
        raise BadInput(f"--out: {path} is a folder" if path.is_dir() else f"--out: there is no folder {path.parent}")
    return path


def _layout(text: str | None, size: float | None) -> "Array | None":
    import numpy as np

    from grasping.files import check_metres
    from grasping.perception.markers.tags import tag_corners

    if text is not None and size is not None:
        raise BadInput("give --layout for dots or --size for a tag, but not both")
    pairs = max(4, (text or "").replace(";", ",").count(",") // 2 + 1)
    values = numbers("--layout", text and text.replace(";", ","), ",".join(["X,Y"] * pairs))
    check_metres(max(map(abs, values or [size or 0])), 0.5, "--layout:" if values else "--size:")
    if size is not None and not size > 0:
        raise BadInput(f"--size: {size:g} is no length")
    return tag_corners(size)[:, :2] if size else None if values is None else np.reshape(values, (-1, 2))
