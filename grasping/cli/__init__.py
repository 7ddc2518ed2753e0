"""The `grasping` command. Each topic is one file, which loads heavy libraries only when a command runs."""

import atexit
import io
import json
import os
import sys
from copy import copy

import typer

from grasping.cli import (
    ask,
    bench,
    calibrate,
    clear,
    demo,
    doctor,
    grasp,
    locate,
    markers,
    objects,
    propose,
    robot,
    serve,
    sim,
    task,
    track,
    train,
    tree,
    view,
)
from grasping.cli.interruption import interruptible, is_interruption
from grasping.cli.options import INTERRUPTED, Stopped
from grasping.cli.overview import ByPurpose, overview
from grasping.cli.ros_environment import prefer_own_libraries, without_ros_arguments
from grasping.errors import GraspingError

app = typer.Typer(
    cls=ByPurpose,
    callback=overview,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(grasp.grasp)
app.command()(clear.clear)
app.command()(ask.ask)
app.command()(locate.locate)
app.command()(propose.propose)
app.command()(track.track)
app.command()(bench.bench)
app.command()(view.view)
app.command()(calibrate.calibrate)
app.command()(doctor.doctor)
app.command()(serve.serve)
app.add_typer(demo.app, name="demo")
app.add_typer(markers.app, name="markers")
app.add_typer(objects.app, name="objects")
app.add_typer(robot.app, name="robot")
app.add_typer(sim.app, name="sim")
app.add_typer(task.app, name="task")
app.add_typer(tree.app, name="tree")
app.add_typer(train.app, name="train")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal that lacks a character is no reason to fail
        sys.stdout.reconfigure(errors="replace")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # the search for them reads every package's metadata
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its idle threads spin
    prefer_own_libraries()
    try:
        with interruptible():
            _needed(sys.argv[1:2])(without_ros_arguments(sys.argv[1:]), prog_name="grasping")
    except KeyboardInterrupt:
        _fail_interrupted()
    except GraspingError as error:
        _fail(error.exit_status, str(error.reason), str(error))
    except Stopped:
        sys.exit(INTERRUPTED)
    except OSError as error:
        _fail(2, "bad-input", f"{error.filename or 'output'}: {(error.strerror or str(error)).lower()}")
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            _fail_interrupted()
        if stop.code == 2:  # the usage error is already on standard error
            _fail(2, "bad-input", "")
        raise
    except Exception as error:
        from grasping.plugins import blame

        if is_interruption(error):
            _fail_interrupted()
        if not (cause := blame(error)):
            raise
        _fail(2, "bad-input", cause)


def run() -> None:
    """`main` as a whole process. It does not wait for Python to take its modules apart, which takes 0.3 s."""
    try:
        main()
    except SystemExit as stop:
        if not isinstance(status := stop.code or 0, int):
            raise
        atexit._run_exitfuncs()
        try:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
        except OSError:  # such as a full disk, which Python's own exit reports
            raise stop from None
        os._exit(status)


def _needed(first: list[str]) -> typer.Typer:
    """Only the group that the first word names, if it names one: Typer builds every command that it is given."""
    if not (groups := [group for group in app.registered_groups if group.name in first]):
        return app
    part = copy(app)
    part.registered_commands, part.registered_groups = [], groups
    return part


def _fail_interrupted() -> None:
    _fail(INTERRUPTED, "interrupted", "Interrupted. Nothing is moving.")


def _fail(status: int, reason: str, message: str) -> None:
    if "@" in message:
        from grasping.files import without_passwords

        message = without_passwords(message)
    if message:
        print(f"grasping: {message}", file=sys.stderr)
    if "--json" in sys.argv:
        print(json.dumps({"ok": False, "reason": reason, "message": message or "See the usage on standard error."}))
    sys.exit(status)
