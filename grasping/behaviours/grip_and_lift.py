"""Leaves that work the fingers, and find out whether they hold anything."""

from contextlib import suppress

import numpy as np

from grasping.behaviours.ports import ANY_TARGET, LIFTS, OPENING, TARGET
from grasping.engine.leaf import Leaf, Steps, port
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, length, shifted
from grasping.perception.scene.known.target import ModelTarget
from grasping.planning.motion.lifting import UNDER_A_BOARD_M, ceiling, rise_to_clear, way_out, way_up
from grasping.routines.hold_check import check_held_by_depth, check_held_by_model
from grasping.routines.motions import follow, glide, move_fingers
from grasping.routines.release import let_go
from grasping.routines.sealing import is_at_target, press_until_sealed, require_seal
from grasping.tasks.file import USUAL_HAND

_HANGING_GAP_M, _SAG_M = 0.035, 0.025


class RequireEmptyHand(Leaf):
    """Refuses to go on while the hand holds something. A hand that a task has shaped goes back to its usual shape."""

    def steps(self) -> Steps[None]:
        context = self.context
        if context.has_lost_hold():
            context.held = None
        if context.held:
            raise TaskFailed(Reason.HAND_FULL, "The hand still holds an object")
        context.shape_hand(USUAL_HAND)
        yield from ()


class SetFingers(Leaf):
    """Moves the fingers until they arrive or are held.

    Above 50%, a suction cup is switched on. If it has been brought to the target, it then presses on until it seals.
    """

    INPUT_PORTS = {"percent": port(float, "0 is open, and 100 closed.")}

    def steps(self) -> Steps[None]:
        context, closure = self.context, self.get_input("percent") / 100
        if context.profile.gripper.is_cup and closure > 0.5 and is_at_target(context):
            yield from press_until_sealed(context)
        else:
            yield from move_fingers(context, closure, "moving the fingers")


class LetGo(Leaf):
    """Opens the fingers as wide as they were on the way in: any wider might hit a neighbour.

    After a thing has been set down, it opens as wide as there is room, and slides the hand off along its own axis.
    """

    INPUT_PORTS = {"opening": OPENING}

    def steps(self) -> Steps[None]:
        yield from let_go(self.context, self.get_input("opening"), self.context.obstacles(with_target=False))


class Lift(Leaf):
    """Raises the hand: further, as the arm allows, if the target could swing down to the table or against a neighbour.

    It goes straight up, unless an obstacle or the robot's own body is in the way. From under a board, a base
    that is free backs out first.
    """

    INPUT_PORTS = {
        "height_m": port(float, "The least rise.", 0.06),
        "aim_m": port(float, "The rise, if the arm can make it and it is more.", 0.0),
        "target": ANY_TARGET,
    }
    OUTPUT_PORTS = {"start": port(object, "The hand's pose before it rose."), "lifts": LIFTS}

    def steps(self) -> Steps[None]:
        start, lifts = self.senses.kinematics.pose(), self.running_output("lifts")
        self.set_output("start", start)
        lifts.starts.append(start)
        lifts.closure, lifts.was_holding = self.senses.closure, self.context.is_holding()
        least, target = self.get_input("height_m"), self.get_input("target")
        rise = max(least, target.at_most.overhang(start[:3, 3]) + _HANGING_GAP_M) if target else least
        may_swing = target and (target.may_turn or not (target.shape.round or isinstance(target, ModelTarget)))
        swing = length((target.shape.centre - start[:3, 3])[:2]) + _SAG_M if may_swing else 0.0
        rise = max(rise, self.get_input("aim_m") + swing)
        if target:  # one that was knocked over must still end above where it stood
            rise += max(0.0, (target.standing_height - target.shape.height) / 2 - 0.01)
        obstacles = self.context.obstacles(with_target=False)
        if target and target.may_turn and not ceiling(obstacles, target.shape.solid):
            rise = max(rise, rise_to_clear(target.shape.solid, target.others))
        way = [shifted(start, UP * rise)]
        if target and not self.context.base_helps:
            held = target.shape.solid
            if not self.context.base_locked and (out := way_out(obstacles, start, held, rise)) is not None:
                yield from glide(self.context, shifted(start, UP * UNDER_A_BOARD_M), obstacles, "lifting", 0.006)
                stance = self.senses.q + np.append(out[:2], np.zeros(len(self.senses.q) - 2))
                yield from follow(self.context, [self.senses.q, stance], "backing out")
                held, rise = held + out + UP * UNDER_A_BOARD_M, rise - UNDER_A_BOARD_M + 0.006
            state = obstacles, self.senses.q, self.senses.closure, held, rise
            way = yield from self.compute("planning the lift", lambda: way_up(self.context.collisions(), *state))
        try:
            for goal in way:
                yield from glide(self.context, goal, obstacles, "lifting", 0.006 if goal is way[-1] else 0.012)
        except TaskFailed:
            if self.senses.kinematics.pose()[2, 3] - start[2, 3] < 0.9 * least:
                raise


class PutBack(Leaf):
    """Lowers the hand to where it was before it rose, in case it holds something after all. It never fails."""

    INPUT_PORTS = {"lifts": LIFTS}

    def steps(self) -> Steps[None]:
        lifts, obstacles = self.get_input("lifts"), self.context.obstacles(with_target=False)
        starts, lifts.starts, lifts.glimpsed = lifts.starts, [], None
        if starts:
            with suppress(TaskFailed):
                yield from glide(self.context, shifted(starts[0], UP * 0.008), obstacles, "lowering", speed=0.1)


class CheckHeld(Leaf):
    """Decides from the fingers and the camera whether the object came up and stays up.

    The camera must see it aloft. Failing that, the fingers must be held apart, with no sight of it on the table.
    Either way it must have stopped slipping, and two looks in a row must agree. One that hangs close to the table is
    first lifted further. A hand that feels nothing needs the camera's word. A suction cup must have its seal,
    whatever the camera says.
    """

    INPUT_PORTS = {
        "target": TARGET,
        "start": port(object, "From Lift."),
        "lifts": LIFTS,
        "steady_s": port(float, "How long fingers and object must keep still.", 0.5),
    }

    def steps(self) -> Steps[None]:
        target, start, lifts, steady_s = map(self.get_input, ("target", "start", "lifts", "steady_s"))
        check = check_held_by_model if isinstance(target, ModelTarget) else check_held_by_depth
        require_seal(self.context, lifts.was_holding)
        words = yield from check(self, target, start, lifts, steady_s)
        require_seal(self.context, lifts.was_holding)
        is_cup = self.context.profile.gripper.is_cup
        self.feedback_message = words.replace("fingers at 100%", "the cup is sealed") if is_cup else words
        self.context.report.lifted_at = self.driver.now()
