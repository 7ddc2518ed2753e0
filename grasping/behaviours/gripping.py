"""Leaves that work the fingers, and find out whether they hold anything."""

from functools import partial

import numpy as np

from grasping.behaviours.context import Held
from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import fingers_steady, glide, move_fingers, next_view
from grasping.behaviours.reaching import TARGET
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, difference, displaced, inverse, shifted
from grasping.perception.lifting import Evidence, has_slipped, lift_evidence
from grasping.perception.model.target import ModelTarget
from grasping.perception.view import View

_MOST_LOOKS = 20
_HANGING_GAP_M = 0.035
_ALOFT_M, _STEADY_M = 0.035, 0.003


class RequireEmptyHand(Leaf):
    """Refuses to go on while the hand holds something."""

    def steps(self) -> Steps[None]:
        if self.context.held:
            raise TaskFailed(Reason.HAND_FULL, "The hand still holds an object")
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


class CheckHeld(Leaf):
    """Decides from the fingers and the camera whether the object came up and stays up.

    The camera must see it aloft. Failing that, the fingers must be held apart, with no sight of it on the table.
    Either way it must have stopped slipping, and two looks in a row must agree. A hand that feels nothing needs the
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
            return (yield from self._by_model(target, start))
        last: tuple[View, Evidence] | None = None
        for _ in range(_MOST_LOOKS):
            view = yield from next_view(context, tags=False)
            sight = target, rise, view, self.senses.body_in(view), context.detector
            evidence, offset = yield from self.compute("looking at the hand", partial(lift_evidence, *sight))
            if last and last[1] == evidence and not has_slipped(target, rise, last[0], view):
                break
            last = view, evidence
            yield from fingers_steady(context, self.get_input("steady_s"), 0.008, "feeling for slip")
        else:
            raise TaskFailed(Reason.DROPPED, "The object keeps slipping in the hand")
        apart = self.senses.closure < context.profile.gripper.empty_above
        if evidence == Evidence.LEFT_BEHIND:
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

    def _by_model(self, target: ModelTarget, start: Array) -> Steps[None]:
        context, resting, heights = self.context, target.world_T_object, [np.inf]
        for _ in range(_MOST_LOOKS):
            view = yield from next_view(context)
            raised = self.senses.kinematics.pose() @ inverse(start) @ resting
            poses = [displaced(resting, share * difference(raised, resting)) for share in (1, 0.75, 0.5, 0.25, 0)]
            sight = partial(target.look_at, view, self.senses.body_in(view), poses)
            seen = yield from self.compute("looking at the hand", sight)
            heights.append(np.nan if seen is None else seen[2, 3] - resting[2, 3])
            if abs(heights[-1] - heights[-2]) < _STEADY_M or np.isnan(heights[-3:]).all():
                break
            yield from fingers_steady(context, self.get_input("steady_s"), 0.008, "watching for slip")
        else:
            raise TaskFailed(Reason.DROPPED, "The object keeps slipping in the hand")
        if seen is None:
            raise TaskFailed(Reason.DROPPED, "The object shows neither in its place nor in the hand")
        if heights[-1] < _ALOFT_M:
            raise TaskFailed(Reason.EMPTY_GRASP, "The hand came up, and the object did not")
        context.held = Held(target.shape, start, inverse(self.senses.kinematics.pose()) @ seen)
        context.request.lifted_at = self.driver.now()
        self.feedback_message = f"it came up by {1e3 * heights[-1]:.0f} mm"
