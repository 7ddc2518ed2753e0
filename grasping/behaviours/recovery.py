"""Nodes that decide what happens after a failure."""

from collections.abc import Iterator, Sequence
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.common import Status
from py_trees.composites import Composite
from py_trees.ports import PortsMixin

from grasping.behaviours.context import Context
from grasping.behaviours.leaf import Condition, port


class FailedWith(Condition):
    """Whether the latest failure had one of these reasons."""

    INPUT_PORTS = {"reasons": port(str, "Reasons, separated by spaces.")}

    def holds(self) -> bool:
        failure = self.context.request.failure
        return failure is not None and failure.reason in self.get_input("reasons").split()


class Attempts(PortsMixin, Composite, register=False):
    """Runs its first child. After each failure it runs its second, the recovery, and tries again.

    The recovery also follows the last attempt, to leave the robot safe. A failure keeps the attempt's reason.
    """

    INPUT_PORTS = {
        "most": port(int, "How many attempts.", 3),
        "final": port(str, "Reasons, separated by spaces, after which trying again is pointless.", ""),
    }
    OUTPUT_PORTS = {}

    def __init__(self, name: str, context: Context, children: Sequence[Behaviour], **kwargs: Any) -> None:
        super().__init__(name=name, children=children, **kwargs)
        self.context = context

    def tick(self) -> Iterator[Behaviour]:
        attempt, recovery = self.children
        request = self.context.request
        if self.status != Status.RUNNING:
            self.current_child, request.attempts = attempt, 1
        child = self.current_child or attempt
        yield from child.tick()
        status = Status.RUNNING
        if child is attempt and child.status == Status.SUCCESS:
            status = Status.SUCCESS
        elif child is attempt and child.status == Status.FAILURE:
            self.current_child, request.setback = recovery, request.failure
        elif child.status != Status.RUNNING:
            request.failure = request.setback
            pointless = request.failure is not None and request.failure.reason in self.get_input("final").split()
            if pointless or child.status == Status.FAILURE or request.attempts >= self.get_input("most"):
                status = Status.FAILURE
            else:
                self.current_child, request.failure = attempt, None
                request.attempts += 1
                for node in self.children:
                    node.stop(Status.INVALID)
        self.feedback_message = f"attempt {request.attempts} of {self.get_input('most')}"
        if status != Status.RUNNING:
            self.stop(status)
        self.status = status
        yield self
