"""The base of every leaf."""

import sys
from collections.abc import Callable, Collection, Generator, Mapping
from typing import Any, TypeVar

from py_trees.common import Status
from py_trees.ports import BehaviourWithPorts, NoDataAvailable, PortInformation

from grasping.behaviours.context import Context
from grasping.behaviours.plugins import blame
from grasping.errors import GraspingError, Reason, TaskFailed, suggestion

T = TypeVar("T")

# Each `yield` ends a tick, and gives the feedback message.
Steps = Generator[str, None, T]
Ports = dict[str, PortInformation]


def port(kind: Any, description: str, default: Any = None) -> PortInformation:
    return PortInformation(kind, required=default is None, description=description, default_value=default)


class Leaf(BehaviourWithPorts, register=False):
    """A leaf written as a generator: `steps` yields once a tick, returns on success and raises `TaskFailed`.

    Nothing moves unless a leaf commands it in that very tick, so a leaf that ends leaves the robot braking,
    and the next leaf starts only once it is at rest.
    """

    INPUT_PORTS: Ports = {}
    OUTPUT_PORTS: Ports = {}
    CHOICES: Mapping[str, Collection[str]] = {}  # for ports that take one of a few words

    def __init__(self, name: str, context: Context, **kwargs: Any) -> None:
        super().__init__(name, **kwargs)
        self.context, self.senses, self.driver = context, context.senses, context.driver
        self._running: Steps[None] | None = None

    def steps(self) -> Steps[None]:
        raise NotImplementedError

    def initialise(self) -> None:
        self._running, self.context.request.goal = self._from_rest(), None

    def update(self) -> Status:
        assert self._running is not None
        try:
            self.feedback_message = next(self._running) or ""
        except StopIteration:
            return Status.SUCCESS
        except NoDataAvailable:
            return self._failed(TaskFailed(Reason.TREE_FAILED, f"{type(self).__name__} ran before its inputs were set"))
        except TaskFailed as failure:
            return self._failed(failure)
        except Exception as error:
            return self._broken(error)
        return Status.RUNNING

    def terminate(self, new_status: Status) -> None:
        if self._running is not None:
            self._running.close()
            self._running = None
            if new_status != Status.FAILURE:  # the goal that was missed is worth seeing
                self.context.request.goal = None

    def choice(self, name: str) -> str:
        """The word on a port that has `CHOICES`."""
        if (word := str(self.get_input(name)).casefold()) not in self.CHOICES[name]:
            raise TaskFailed(
                Reason.TREE_FAILED, f"There is no {name} '{word}'. {suggestion(word, self.CHOICES[name])[:-1]}"
            )
        return word

    def set_output(self, name: str, value: Any) -> None:
        self._set_output(name, value)

    def compute(self, feedback: str, work: Callable[[], T]) -> Steps[T]:
        """Waits for slow work that runs beside the control loop."""
        future = self.driver.defer(work)
        self.feedback_message = feedback
        while not future.done():
            yield feedback
        return future.result()

    def _from_rest(self) -> Steps[None]:
        while not self.context.at_rest():
            yield "braking"
        yield from self.steps() or ()  # one that takes no time need not yield

    def _failed(self, failure: TaskFailed) -> Status:
        self.feedback_message = f"{failure.reason}: {failure.detail}"
        self.context.request.failure = failure.with_traceback(None)
        return Status.FAILURE

    def _broken(self, error: Exception) -> Status:
        """A fault in a user's leaf fails that leaf and names its line, so that the tree can recover."""
        module = type(self).__module__
        if isinstance(error, GraspingError) or module.startswith("grasping."):
            raise error
        return self._failed(
            TaskFailed(Reason.TREE_FAILED, blame(error, getattr(sys.modules[module], "__file__", module)))
        )


class Condition(Leaf, register=False):
    """A question that takes no time. Answering no is not a failure of the request."""

    def holds(self) -> bool:
        raise NotImplementedError

    def initialise(self) -> None:
        pass

    def update(self) -> Status:
        try:
            return Status.SUCCESS if self.holds() else Status.FAILURE
        except Exception as error:
            return self._broken(error)
