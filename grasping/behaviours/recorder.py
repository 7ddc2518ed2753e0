"""Writes down what a tree does, and what the robot senses and commands meanwhile."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from grasping.behaviours.context import Context
from grasping.behaviours.diagram import boxes
from grasping.behaviours.film import Film
from grasping.behaviours.ports import port_values
from grasping.behaviours.treefile import TreeFile
from grasping.errors import TaskFailed
from grasping.geometry.poses import difference, length, pose
from grasping.recording import messages, topics
from grasping.recording.tape import Tape


class Recorder:
    """It only reads, so a run is the same with it as without. `idle_s` is as for `Film`."""

    def __init__(self, tape: Tape, context: Context, idle_s: float) -> None:
        self._tape, self._context, self._clock = tape, context, context.driver
        self._film = Film(tape, context, idle_s)
        self._numbers: dict[Behaviour, int] = {}
        self._states: dict[Behaviour, tuple[Status, str]] = {}
        self._failure: TaskFailed | None = None

    def begin(self, tree: TreeFile, root: Behaviour, about: Mapping[str, object]) -> None:
        self._numbers = {node: number for number, node in enumerate(_top_down(root))}
        self._states = {}
        nodes = [asdict(box) for box in boxes(tree.root)]
        self._tape.write(topics.REQUEST, self._clock.now(), {**about, "nodes": nodes})
        self._tape.flush(self._clock.now(), at_once=True)

    def visit(self, node: Behaviour) -> None:
        """Called as each node is ticked, since a parent may reset it before the tick is over."""
        status, feedback = self._states.get(node, (Status.INVALID, ""))
        if (node.status, node.feedback_message) == (status, feedback):
            return
        now, failure = self._clock.now(), self._context.request.failure
        self._states[node] = node.status, node.feedback_message
        change: dict[str, Any] = {"node": self._numbers[node], "status": node.status.name}
        change["feedback"] = str(node.feedback_message)
        if node.status not in (status, Status.INVALID) and (ports := port_values(node)):
            change["ports"] = ports
        if node.status == Status.FAILURE and not node.children and failure and failure is not self._failure:
            self._failure = failure
            change["failure"] = {"reason": str(failure.reason), "message": str(failure)}
            self._tape.write(topics.LOG, now, messages.log(now, type(node).__name__, str(failure), "ERROR"))
        self._tape.write(topics.TREE, now, change)

    def sample(self) -> None:
        """Called at the end of each tick."""
        context, tape, now = self._context, self._tape, self._clock.now()
        for node, (status, _) in list(self._states.items()):
            if node.status != status:
                self.visit(node)
        senses, request, profile = context.senses, context.request, context.profile
        positions = dict(zip(profile.joints, senses.q.tolist(), strict=True)) | senses.finger_joints
        tape.write(topics.JOINTS, now, messages.joint_states(now, "position", positions))
        tape.write(topics.COMMANDS, now, messages.joint_states(now, "velocity", context.commanded))
        world_T_tool = senses.kinematics.pose()
        tape.write(topics.HAND, now, messages.pose_in_world(now, world_T_tool))
        if request.target:
            centre = request.target.found.shape.centre + request.target.offset
            tape.write(topics.TARGET, now, messages.pose_in_world(now, pose(centre)))
        if request.goal is not None:
            error = difference(request.goal, world_T_tool)
            tape.write(topics.GOAL, now, messages.pose_in_world(now, request.goal))
            tape.write(topics.ERROR, now, {"distance_m": length(error[:3]), "angle_rad": length(error[3:])})
        self._film.sample()
        tape.flush(now)

    def end(self, result: Mapping[str, object]) -> None:
        self._tape.write(topics.RESULT, self._clock.now(), {k: v for k, v in result.items() if v is not None})
        self._tape.flush(self._clock.now(), at_once=True)


def _top_down(node: Behaviour) -> Iterator[Behaviour]:
    yield node
    for child in node.children:
        yield from _top_down(child)
