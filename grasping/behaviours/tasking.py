"""Runs a task that was drawn on the image."""

from collections.abc import Sequence
from functools import partial

from grasping.behaviours.context import Context, StepReport
from grasping.behaviours.exploring import PATIENCE_S, sighted
from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import fingers_steady, move_fingers
from grasping.behaviours.steering import Steerer
from grasping.errors import Reason, TaskFailed
from grasping.tasks.checking import active_joints, check_task
from grasping.tasks.constraints import terms
from grasping.tasks.file import Step, Task, load_task

_LOOK_EVERY_S = 0.12


class RunTask(Leaf):
    """Finds a drawn task's points in the present images, and meets its constraints step by step."""

    INPUT_PORTS = {"file": port(str, "A task file, relative to the tree's file, or a shipped task.")}

    def steps(self) -> Steps[None]:
        yield from run_task(self.context, load_task(self.get_input("file")))


class RunGivenTask(Leaf):
    """As RunTask, for a task that a program gives on the blackboard."""

    INPUT_PORTS = {"task": port(Task, "The task.")}

    def steps(self) -> Steps[None]:
        yield from run_task(self.context, self.get_input("task"))


def run_task(context: Context, task: Task) -> Steps[None]:
    check_task(task, context.profile)
    context.watch.adopt(task)
    context.watch.look_anew()
    try:
        for feedback in run_steps(context, range(len(task.steps))):
            context.request.shown = context.watch.shown()
            yield feedback
    finally:
        context.request.shown = None


def run_steps(context: Context, indices: Sequence[int]) -> Steps[None]:
    """Of the task that is being watched."""
    task = context.watch.drawing.task
    for index in indices:
        step = task.steps[index]
        report = begin_step(context, index)
        yield from _tracking(context, _set_hand(context, step))
        check = partial(_require_hold, context, report.name) if step.holding else lambda: None
        check()
        if step.constraints:
            for feedback in steerer(context, step, report).run():
                check()
                yield feedback
        report.converged = True
        if step.holding and step.constraints and any(each.fingers for each in task.steps[: index + 1]):
            context.request.lifted_at = context.driver.now()  # it has closed on something, and carried that
        while not context.at_rest():
            yield "braking"


def begin_step(context: Context, index: int) -> StepReport:
    task = context.watch.drawing.task
    report = StepReport(task.steps[index].name or f"step {index + 1}")
    context.request.steps.append(report)
    context.watch.needed = task.needed_by(task.steps[index])
    return report


def steerer(context: Context, step: Step, report: StepReport) -> Steerer:
    watch = context.watch
    seen = [name for name in sorted(watch.needed) if watch.drawing.task.points[name].kind != "fixed"]
    joints = active_joints(step, context.profile)
    return Steerer(context, watch, terms(watch.drawing, step), seen, joints, step, report)


def _set_hand(context: Context, step: Step) -> Steps[None]:
    if step.hand is not None and context.shape_hand(step.hand):
        started = context.driver.now()
        while not context.senses.is_in_shape():
            if context.driver.now() - started > 4 * PATIENCE_S:
                raise TaskFailed(Reason.STALLED, f"The hand cannot take the shape '{step.hand}'")
            yield "shaping the hand"
        yield from fingers_steady(context, 0.2, 0.01, "shaping the hand")
    if step.fingers is not None:
        yield from move_fingers(context, step.fingers / 100, "moving the fingers")


def _tracking(context: Context, steps: Steps[None]) -> Steps[None]:
    """Keeps the trackers on points that the fingers carry. Before the first are found, the hand must be ready."""
    watch, clock = context.watch, context.driver
    looked = clock.now()
    for feedback in steps:
        if watch.trackers.features and clock.now() > looked + _LOOK_EVERY_S:
            watch.look(looked - _LOOK_EVERY_S)
            looked = clock.now()
        yield feedback
    if watch.needed:
        yield from sighted(context, watch)


def _require_hold(context: Context, name: str) -> None:
    if context.senses.closure > context.profile.gripper.empty_above * context.grip:
        began = any(report.held for report in context.request.steps)
        raise TaskFailed(Reason.DROPPED if began else Reason.EMPTY_GRASP, f"The fingers hold nothing in '{name}'")
    context.request.steps[-1].held = True
