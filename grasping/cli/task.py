"""`grasping task`: tasks that are drawn on the image."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from grasping.cli.options import Arm, Json, Stopped, print_json
from grasping.errors import Reason

if TYPE_CHECKING:
    from grasping.drivers.sim.referee import Verdict

app = typer.Typer(help="Draw a task on the cameras' images, and run it with no calibration.", no_args_is_help=True)

TaskRobot = Annotated[str | None, typer.Option(metavar="NAME|DIR", help="[default: the task's, or else wam]")]
TaskScene = Annotated[str | None, typer.Option(metavar="NAME|FILE", help="To simulate. [default: the task's]")]
Seed = Annotated[int, typer.Option(min=0, help="One seed gives one result.")]
USUAL_ROBOT = "wam"


@app.command()
def run(
    file: Annotated[str, typer.Argument(metavar="TASK|FILE", help="A shipped task, or a TOML file.")],
    robot: TaskRobot = None,
    scene: TaskScene = None,
    arm: Arm = None,
    seed: Seed = 0,
    gui: Annotated[bool, typer.Option("--gui", help="Open PyBullet's window.")] = False,
    record: Annotated[Path | None, typer.Option(metavar="FILE", help="Keep the run as MCAP, for `view`.")] = None,
    as_json: Json = False,
) -> None:
    """Find the task's points in the present images, and meet its constraints step by step."""
    from grasping.tasks.file import load_task

    task = load_task(file)
    from grasping.cli.live import LiveTree
    from grasping.grasper import Grasper

    with ExitStack() as stack:
        robot, scene = robot or task.robot or USUAL_ROBOT, scene or task.scene
        grasper = stack.enter_context(Grasper(robot, scene, seed=seed, gui=gui, record=record, arm=arm))
        grasper.watchers.append(stack.enter_context(LiveTree(grasper.driver)).show)
        result = grasper.run_task(task)
    if as_json:
        print_json(result.as_dict())
    else:
        for step in result.steps:
            figures = f" at {step.error_px:.1f} px, condition {step.condition:.0f}" if step.errors_px else ""
            print(f"{step.name}: {'done' if step.converged else 'stopped'}{figures}.")
            if step.free:
                print(f"  Left free: {'; '.join(step.free)}.")
        seconds = f"{result.robot_seconds:.1f} robot seconds"
        print(f"Done in {seconds}." if result else f"Failed after {seconds} ({result.reason}): {result.message}")
        if result.referee:
            print(f"The simulator's referee: {_finding(result.referee)}, {result.referee.collisions} collisions.")
    if result.reason == Reason.INTERRUPTED:
        raise Stopped
    raise typer.Exit(0 if result else 1)


def _finding(verdict: "Verdict") -> str:
    if verdict.goal is None:
        return f"lifted {1e3 * verdict.lift_m:.0f} mm" if verdict.lifted else "nothing lifted"
    errors = ((verdict.goal.error_m, 1e3, "mm"), (verdict.goal.error_px, 1, "px"))
    sizes = [f"{scale * error:.1f} {unit} off" for error, scale, unit in errors if error is not None]
    return ", ".join(["the goal is met" if verdict.goal.done else "the goal is not met", *sizes])
