"""What `grasp`, `clear` and `ask` do around a request: start the robot, ask before it moves, and show it at work."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from grasping.cli.hardware import confirm
from grasping.cli.live import LiveTree
from grasping.cli.story import Story
from grasping.grasper import Grasper


@contextmanager
def requested(
    check: Callable[[Grasper], object], yes: bool, view: bool, draw: Path | None, record: Path | None, **settings: Any
) -> Iterator[Grasper]:
    """`settings` are `Grasper`'s. `check` raises `BadInput` for a request that must not start."""
    with ExitStack() as stack:
        if view and not record:
            record = Path(stack.enter_context(TemporaryDirectory(prefix="grasping-"))) / "run.mcap"
        grasper = stack.enter_context(Grasper(record=record, **settings))
        check(grasper)
        confirm(grasper, yes)
        if view and record:
            from grasping.cli.watching import watched

            stack.enter_context(watched(grasper, record))
        story = Story(grasper.driver)
        with LiveTree(grasper.driver) as live:
            grasper.watchers += [live.show, story.note] if draw else [live.show]
            yield grasper
        if draw:
            story.save(draw)
