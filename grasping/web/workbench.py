"""The robot's side of the task editor: one loop takes the page's commands, ticks the robot and shows its state."""

import math
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import asdict
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from grasping.engine.context import Context
from grasping.errors import BadInput
from grasping.geometry.poses import Array, length
from grasping.robot.protocols import Frame
from grasping.servo.uncalibrated.estimate import Features
from grasping.tasks.checking import active_joints, check_task
from grasping.tasks.drawing import Drawing, ellipse, errors
from grasping.tasks.file import Constraint, Step
from grasping.web.draft import Draft
from grasping.web.edits import EDITS, Edits, check_click
from grasping.web.pilot import Pilot

SILENCE_S = 2.0
_LONGEST_TICK_S = 0.25  # a longer one may have kept the server from hearing, and counts as no more silence than this
_IDLE_LOOK_S, _SHOW_S = 0.2, 0.1
_CIRCLE = np.array([(np.cos(angle), np.sin(angle)) for angle in np.linspace(0, 2 * np.pi, 48, endpoint=False)])


class Workbench:
    """`serve` must run in the thread that made the driver. Other threads use `hear`, `ask` and `shown` alone.

    `afresh` makes a simulated robot anew, with its scene as it was at the start.
    """

    def __init__(
        self,
        context: Context,
        draft: Draft,
        cameras: Sequence[str],
        ready: Step | None,
        tell: Callable[[str], None],
        afresh: Callable[[], Context] | None = None,
    ) -> None:
        self._draft, self._ready, self._tell, self.afresh = draft, ready, tell, afresh
        self.profile, self.cameras = context.profile, cameras
        self._commands: SimpleQueue[tuple[str, dict[str, Any], Future[None]]] = SimpleQueue()
        self._silence, self._serial = math.inf, 0
        self._take(context)

    def _take(self, context: Context) -> None:
        self._context, self._watch, self._pilot = context, context.watch, Pilot(context, self._tell)
        self._looked = self._shown_at = -math.inf
        self._seen: dict[str, Array] = {}  # also of points that are lost
        self._watch.cameras = self.cameras
        self._adopt()
        self._show()

    def hear(self) -> None:
        """The page is there."""
        self._silence = 0.0

    def ask(self, command: str, arguments: dict[str, Any]) -> Future[None]:
        self._commands.put((command, arguments, future := Future[None]()))
        return future

    def serve(self) -> None:
        """Until it is interrupted. With no page, nothing is simulated or rendered."""
        due = time.monotonic()
        try:
            while True:
                began, deserted = time.monotonic(), self._silence > SILENCE_S
                if deserted and self._pilot.busy:
                    self._pilot.interrupt("The page fell silent.")
                    self._show()
                self._context.senses.update()
                self._obey()
                if self._pilot.busy or not deserted or not self._context.at_rest():
                    self._tick()
                # A simulation runs no faster than life. In motion, quick ticks make up for those that render.
                due = max(due, began - _LONGEST_TICK_S * self._pilot.busy) + self.profile.period
                time.sleep(max(0.0, due - time.monotonic()))
                self._silence += min(time.monotonic() - began, _LONGEST_TICK_S)
        finally:
            self._context.halt()

    def _tick(self) -> None:
        context, watch, status = self._context, self._watch, self._pilot.status
        if context.stopped.is_set() and self._pilot.busy:
            self._pilot.stop("It was told to stop.")
        if not context.must_pause():
            self._pilot.tick()
        context.end_tick()
        now, frames = context.driver.now(), watch.frames
        if not self._pilot.busy and now > self._looked + _IDLE_LOOK_S:
            watch.needed = set(self._draft.task.points)  # so that the lost are looked for
            watch.look(-math.inf)
            self._looked = self._looked if watch.frames is frames else now
        self._seen |= watch.trackers.features
        if now > self._shown_at + _SHOW_S or status != self._pilot.status:
            self._show()
        context.driver.wait(self.profile.period)

    def _obey(self) -> None:
        with suppress(Empty):
            while True:
                command, arguments, future = self._commands.get_nowait()
                if not future.set_running_or_notify_cancel():
                    continue
                try:
                    self._do(command, arguments)
                except BadInput as error:
                    future.set_exception(error)
                except (LookupError, TypeError, ValueError, AttributeError) as error:
                    future.set_exception(BadInput(f"{command}: does not fit the task as it is now ({error})"))
                else:
                    self._show()
                    future.set_result(None)

    def _do(self, command: str, arguments: dict[str, Any]) -> None:
        pilot, draft, watch = self._pilot, self._draft, self._watch
        any_time: dict[str, Callable[..., None]] = {
            "explore": pilot.explore,
            "run": pilot.run,
            "pause": pilot.pause,
            "stop": pilot.stop,
            "leave": lambda: pilot.interrupt("The page was closed."),
            "save": self._save,
        }
        at_rest: dict[str, Callable[..., None]] = {
            "undo": draft.undo,
            "redo": draft.redo,
            "find": watch.look_anew,
            "click": lambda camera, **click: check_click(frame=watch.frames[camera], **click),
        }
        before = draft.task
        if command == "reset":
            self._reset()
        elif command in any_time:
            any_time[command](**arguments)
        elif command not in (*at_rest, *EDITS):
            raise BadInput(f"There is no command '{command}'")
        elif pilot.busy:
            raise BadInput("The robot is moving. Pause it first")
        elif not watch.frames:
            raise BadInput("No frame has come from the cameras yet")
        elif command in at_rest:
            at_rest[command](**arguments)
        else:
            edits = Edits(watch.drawing.task, watch.trackers.features, watch.frames, self.profile, self._ready)
            draft.change(getattr(edits, command)(**arguments, **({"seen": self._seen} if command == "move" else {})))
        if draft.task is not before:
            pilot.note_edit([step.name for step in before.steps] == [step.name for step in draft.task.steps])
            self._adopt()
        if (draft.task is not before or command == "find") and watch.frames:
            trackers = watch.trackers
            trackers.find(watch.frames, [name for name in draft.task.points if not trackers.was_found(name)])
            self._seen |= trackers.features

    def _reset(self) -> None:
        """The task is kept, and its points are looked for again."""
        if self.afresh is None:
            raise BadInput("Only a simulated scene can be reset")
        self._pilot.stop("The scene is being reset.")
        self._take(self.afresh())
        self._tick()  # so that the next command finds frames

    def _save(self, name: str) -> None:
        self._draft.save(name)
        self._adopt()

    def _adopt(self) -> None:
        watch, task = self._watch, self._draft.task.named(self._draft.path.name)
        watch.adopt(task)
        self._seen = {name: rows for name, rows in self._seen.items() if watch.trackers.was_found(name)}
        content = task.model_dump(mode="json", exclude={"points": {"__all__": {"picture"}}})
        arm = [self.profile.joints.index(name) for name in self.profile.arm.joints]
        joints = [[arm.index(joint) + 1 for joint in active_joints(step, self.profile)] for step in task.steps]
        self._described: dict[str, Any] = {"task": content, "joints": joints, "fault": None}
        try:
            check_task(task, self.profile)
        except BadInput as error:
            self._described["fault"] = str(error)

    def _show(self) -> None:
        context, watch, pilot, draft = self._context, self._watch, self._pilot, self._draft
        self._shown_at, self._serial = context.driver.now(), self._serial + 1
        missing = watch.trackers.missing(draft.task.points) if watch.frames else []
        state = {
            "serial": self._serial,
            "revision": draft.revision,
            "file": {"name": draft.path.name, "path": str(draft.path.absolute()), "unsaved": draft.unsaved},
            "undo": bool(draft.past),
            "redo": bool(draft.future),
            "lost": {name: "lost" if name in self._seen else "not found" for name in missing},
            "q": context.senses.q.round(4).tolist(),
            "reports": {index: asdict(report) for index, report in pilot.reports.items()},
            "samples": list(pilot.samples),
        }
        state |= {key: getattr(pilot, key) for key in ("busy", "status", "message", "step", "left")}
        state |= figures(watch.drawing, self._seen, self._seen | dict(pilot.starts if pilot.busy else {}), missing)
        self.shown: tuple[dict[str, Any], Mapping[str, Frame]] = (state | self._described, watch.frames)


def figures(drawing: Drawing, features: Features, starts: Features, lost: Collection[str]) -> dict[str, Any]:
    """A task's points, ellipses, curves and errors in the present images, as the page draws them.

    `starts` are the features as the running step began: its curves start there.
    """
    task = drawing.task

    def places(names: list[str], at: Features) -> dict[str, object]:
        return {name: _plain(drawing.place(name, at)[:2]) for name in names}

    def error(constraint: Constraint) -> object:
        known = task.sources(constraint.move, constraint.to).isdisjoint(lost)
        return _plain(np.array(length(errors(drawing, constraint, features)))) if known else None

    return {
        "places": places(task.point_names, features),
        "starts": places([each.move for _, each in task.constraints() if each.kind == "point-to-point"], starts),
        "outlines": {name: _outline(drawing.places(name, features)) for name in task.ellipses},
        "errors": [[error(each) for each in step.constraints] for step in task.steps],
    }


def _outline(through: Array) -> object:
    fit = ellipse(through)
    return fit and _plain(fit[0] + _CIRCLE @ np.linalg.inv(np.linalg.cholesky(fit[1])))


def _plain(values: Array) -> object:
    return values.round(2).tolist() if np.isfinite(values).all() else None
