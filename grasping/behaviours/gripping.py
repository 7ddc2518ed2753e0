"""Leaves that work the fingers, and find out whether they hold anything."""

from contextlib import suppress
from functools import partial

from grasping.behaviours.context import Held
from grasping.behaviours.holding import check_held_by_model
from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import fingers_steady, glide, move_fingers, next_view
from grasping.behaviours.reaching import TARGET
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, shifted
from grasping.perception.lifting import Evidence, has_slipped, lift_evidence
from grasping.perception.model.target import ModelTarget
from grasping.perception.view import View
from grasping.tasks.file import USUAL_HAND

_MOST_LOOKS = 20
_HANGING_GAP_M = 0.035
_EXTRA_M, _MOST_EXTRA_M = 0.05, 0.1


class RequireEmptyHand(Leaf):
    """Refuses to go on while the hand holds something. A hand that a task has shaped goes back to its usual shape."""

    def steps(self) -> Steps[None]:
        if self.context.held:
            raise TaskFailed(Reason.HAND_FULL, "The hand still holds an object")
        self.context.shape_hand(USUAL_HAND)
        yield from ()


class SetFingers(Leaf):
    """Moves the fingers until they arrive or are held."""

    INPUT_PORTS = {"percent": port(float, "0 is open, and 100 closed.")}

    def steps(self) -> Steps[None]:
        yield from move_fingers(self.context, self.get_input("percent") / 100, "moving the fingers")


class LetGo(Leaf):
    """Opens the fingers as wide as they were on the way in: any wider might hit a neighbour."""

    def steps(self) -> Steps[None]:
        yield from move_fingers(self.context, min(self.context.request.opening, self.senses.closure), "letting go")
        self.context.held = None


class Lift(Leaf):
    """Raises the hand straight up: further, as the arm allows, if the target could swing down to the table."""

    INPUT_PORTS = {"height_m": port(float, "The least rise.", 0.06)}
    OUTPUT_PORTS = {"start": port(object, "The hand's pose before it rose.")}

    def steps(self) -> Steps[None]:
        start = self.senses.kinematics.pose()
        self.set_output("start", start)
        self.context.request.lifts.append(start)
        self.context.request.closure_before_lift = self.senses.closure
        least, target = self.get_input("height_m"), self.context.request.target
        rise = max(least, target.at_most.overhang(start[:3, 3]) + _HANGING_GAP_M) if target else least
        if target:  # one that was knocked over must still end above where it stood
            rise += max(0.0, (self.context.request.standing_height - target.shape.height) / 2 - 0.01)
        obstacles = self.context.obstacles(with_target=False)
        try:
            yield from glide(self.context, shifted(start, UP * rise), obstacles, "lifting", tolerance=0.006)
        except TaskFailed:
            if self.senses.kinematics.pose()[2, 3] - start[2, 3] < 0.9 * least:
                raise


class PutBack(Leaf):
    """Lowers the hand to where it was before it rose, in case it holds something after all. It never fails."""

    def steps(self) -> Steps[None]:
        request, obstacles = self.context.request, self.context.obstacles(with_target=False)
        lifts, request.lifts, request.glimpsed = request.lifts, [], None
        if lifts:
            with suppress(TaskFailed):
                yield from glide(self.context, shifted(lifts[0], UP * 0.008), obstacles, "lowering", speed=0.1)


class CheckHeld(Leaf):
    """Decides from the fingers and the camera whether the object came up and stays up.

    The camera must see it aloft. Failing that, the fingers must be held apart, with no sight of it on the table.
    Either way it must have stopped slipping, and two looks in a row must agree. One that hangs close to the table is
    first lifted further. A hand that feels nothing needs the
    camera's word.
    """

    INPUT_PORTS = {
        "target": TARGET,
        "start": port(object, "From Lift."),
        "steady_s": port(float, "How long fingers and object must keep still.", 0.5),
    }

    def steps(self) -> Steps[None]:
        context, target, start = self.context, self.get_input("target"), self.get_input("start")
        rise = (self.senses.kinematics.pose() - start)[:3, 3]
        if isinstance(target, ModelTarget):
            self.feedback_message = yield from check_held_by_model(self, target, start, self.get_input("steady_s"))
            return
        first_rise = rise[2]
        last: tuple[View, Evidence] | None = None
        for _ in range(_MOST_LOOKS):
            view = yield from next_view(context, tags=False)
            sight = target, rise, view, self.senses.body_in(view), context.detector
            evidence, offset = yield from self.compute("looking at the hand", partial(lift_evidence, *sight))
            if evidence == Evidence.LOW and rise[2] < first_rise + _MOST_EXTRA_M:
                goal = shifted(self.senses.kinematics.pose(), UP * _EXTRA_M)
                yield from glide(context, goal, context.obstacles(with_target=False), "lifting it clear", 0.01)
                rise, last = (self.senses.kinematics.pose() - start)[:3, 3], None
                continue
            if last and last[1] == evidence and not has_slipped(target, rise, last[0], view):
                break
            last = view, evidence
            yield from fingers_steady(context, self.get_input("steady_s"), 0.008, "feeling for slip")
        else:
            raise TaskFailed(Reason.DROPPED, "The object keeps slipping in the hand")
        apart = self.senses.closure < context.profile.gripper.empty_above
        if evidence in (Evidence.LEFT_BEHIND, Evidence.LOW):
            raise TaskFailed(Reason.EMPTY_GRASP, "The hand came up, and the object is on the table")
        if evidence == Evidence.MISSING:
            raise TaskFailed(Reason.DROPPED, "The object is neither in its place nor in the hand")
        if evidence != Evidence.LIFTED and not apart:
            had_it = context.request.closure_before_lift < context.profile.gripper.empty_above
            reason = Reason.DROPPED if had_it or evidence == Evidence.VACATED else Reason.EMPTY_GRASP
            raise TaskFailed(reason, "The fingers are closed on nothing")
        context.held = Held(target.found.shape.moved(offset - rise), start)
        context.request.lifted_at = self.driver.now()
        self.feedback_message = f"fingers at {100 * self.senses.closure:.0f}%, and {evidence.value}"
