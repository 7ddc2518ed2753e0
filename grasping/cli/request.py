"""What `grasp`, `clear` and `ask` do around a request: start the robot, ask before it moves, and show it at work."""

import atexit
import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from grasping.cli.hardware import confirm

if TYPE_CHECKING:
    from grasping.grasper import Grasper


@contextmanager
def starting_up() -> Iterator[None]:
    """What is loaded meanwhile lasts, so the garbage collector is kept from it. One pass would take a few ticks."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        atexit.register(gc.unfreeze)  # or OMPL's bindings would report a leak
        gc.enable()


@contextmanager
def requested(
    check: Callable[["Grasper"], object], yes: bool, view: bool, draw: Path | None, record: Path | None, **settings: Any
) -> Iterator["Grasper"]:
    """`settings` are `Grasper`'s. `check` raises `BadInput` for a request that must not start."""
    with ExitStack() as stack:
        if view and not record:
            record = Path(stack.enter_context(TemporaryDirectory(prefix="grasping-"))) / "run.mcap"
        with starting_up():
            from grasping.cli.live import LiveTree
            from grasping.compiled import load_meanwhile
            from grasping.grasper import Grasper

            load_meanwhile()
            grasper = stack.enter_context(Grasper(record=record, **settings))
        check(grasper)
        confirm(grasper, yes)
        if view and record:
            from grasping.cli.watching import watched

            stack.enter_context(watched(grasper, record))
        if draw:
            from grasping.cli.story import Story

            grasper.watchers.append((story := Story(grasper.driver)).note)
        with LiveTree(grasper.driver) as live:
            grasper.watchers.append(live.show)
            yield grasper
        if draw:
            story.save(draw)
