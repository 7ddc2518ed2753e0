"""Shows a running tree on standard error: redrawn in place on a terminal, and a line a step otherwise."""

import time
from collections.abc import Iterator

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.ports_utils import strip_trailing_uuid4
from rich.console import Console
from rich.live import Live
from rich.text import Text
from typing_extensions import Self

from grasping.robot.protocols import Clock

_MARKS = {
    Status.RUNNING: ("▶", "bold yellow"),
    Status.SUCCESS: ("✓", "green"),
    Status.FAILURE: ("✗", "red"),
    Status.INVALID: ("·", "dim"),
}
_REDRAW_S = 0.1


def title(node: Behaviour) -> str:
    """A leaf's kind, or the last part of a branch's name."""
    return strip_trailing_uuid4(node.name).rsplit(".", 1)[-1] if node.children else type(node).__name__


class LiveTree:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._console = Console(stderr=True, highlight=False)
        # The simulator silences the process while it draws, so no other thread may write.
        self._live = Live(console=self._console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False)
        self._statuses: dict[Behaviour, Status] = {}
        self._root: Behaviour | None = None
        self._leaves: list[Behaviour] = []
        self._drawn_at = 0.0

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def show(self, root: Behaviour) -> None:
        if self._console.is_terminal:
            if root.status != Status.RUNNING or time.monotonic() > self._drawn_at + _REDRAW_S:
                self._drawn_at = time.monotonic()
                heading = Text(f"{self._clock.now():.1f} robot seconds", "bold")
                self._live.update(
                    Text("\n", no_wrap=True, overflow="ellipsis").join([heading, *_lines(root, 0)]), refresh=True
                )
            return
        if root is not self._root:
            self._root, self._leaves = root, [node for node in root.iterate() if not node.children]
        for leaf in self._leaves:
            ended = leaf.status in (Status.SUCCESS, Status.FAILURE) and self._statuses.get(leaf) != leaf.status
            if ended and leaf.feedback_message:
                line = f"{self._clock.now():6.1f} s  {_MARKS[leaf.status][0]} {title(leaf)}: {leaf.feedback_message}"
                self._console.print(Text(line), soft_wrap=True)
            self._statuses[leaf] = leaf.status


def _lines(node: Behaviour, depth: int) -> Iterator[Text]:
    """Branches that have not started are folded."""
    mark, style = _MARKS[node.status]
    feedback = node.feedback_message if node.status != Status.INVALID else ""
    yield Text.assemble((f"{'  ' * depth}{mark} {title(node)}", style), (f"  {feedback}", "dim"))
    for child in node.children if node.status != Status.INVALID else ():
        yield from _lines(child, depth + 1)
