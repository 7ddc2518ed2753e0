"""Finds out whether the target has come up with the hand: by the fingers and depth or colour, or by its model alone."""

from contextlib import suppress
from functools import partial

import numpy as np

from grasping.engine.context import Context, Held, Lifts
from grasping.engine.leaf import Leaf, Steps
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, inverse, length, pose, rotation, shifted, transform
from grasping.perception.detection.base import Detector
from grasping.perception.hand.self_filter import OwnBody
from grasping.perception.hand.silhouette import body_mask
from grasping.perception.scene.colour.target import ColourTarget
from grasping.perception.scene.evidence import Evidence, has_slipped, lift_evidence
from grasping.perception.scene.in_hand import hanging
from grasping.perception.scene.known.target import ModelTarget
from grasping.perception.scene.target import Target
from grasping.perception.view import View
from grasping.robot.kinematics import Kinematics
from grasping.routines.motions import fingers_steady, glide, next_view

_MOST_LOOKS = 10
_EXTRA_M, _MOST_EXTRA_M = 0.05, 0.1
_SANK_M, _SLID = 0.015, 0.15  # a thing has slid down in the hand, if it is this much lower or the fingers further shut
_MOST_DOUBTS = 3
_ALOFT_M, _STEADY_M = 0.035, 0.003
_BODY_SLACK_M, _STEADY_PX = 0.003, 2.0
_SUNK_M, _SWUNG_DEG = (0.0, 0.015, 0.03), (-52, -39, -26, -13, 13, 26, 39, 52)


def check_held_by_depth(leaf: Leaf, target: Target, start: Array, lifts: Lifts, steady_s: float) -> Steps[str]:
    """Returns the evidence in words. `start` is the hand's pose before it rose."""
    if isinstance(target, ColourTarget):
        return (yield from _check_held_by_colour(leaf, target, start, lifts, steady_s))
    context, senses = leaf.context, leaf.senses
    rise = first_rise = (senses.kinematics.pose() - start)[:3, 3]
    last: tuple[View, Evidence] | None = None
    may_rise, doubts = True, 0  # each look that disagrees with the last must be made up for by one that agrees
    for _ in range(2 * _MOST_LOOKS):
        view = yield from next_view(context, tags=False)
        sight = target, rise, view, senses.body_in(view), context.detector
        may_rise = may_rise and rise[2] < first_rise[2] + _MOST_EXTRA_M
        is_loose = target.may_turn and target.found.by_depth
        look = partial(_turned_evidence, start, may_rise) if is_loose else lift_evidence
        evidence, offset = yield from leaf.compute("looking at the hand", partial(look, *sight))
        has_sunk = evidence == Evidence.LIFTED and (offset - target.offset)[2] < first_rise[2] - _SANK_M
        has_sunk |= rise is first_rise and context.is_holding() and senses.closure > lifts.closure + _SLID
        if (evidence == Evidence.LOW or has_sunk) and may_rise:
            goal = shifted(senses.kinematics.pose(), UP * _EXTRA_M)
            try:
                yield from glide(context, goal, context.obstacles(with_target=False), "lifting it clear", 0.01)
            except TaskFailed:
                may_rise = False
            rise, last = (senses.kinematics.pose() - start)[:3, 3], None
            continue
        agrees = bool(last and last[1] == evidence and not has_slipped(target, rise, last[0], view))
        if agrees and doubts <= 1:
            break
        doubts = doubts - 1 if agrees else min(doubts + bool(last), _MOST_DOUBTS)
        last = view, evidence
        yield from fingers_steady(context, steady_s * (1 + is_loose), 0.008, "feeling for slip")
    else:
        raise TaskFailed(Reason.DROPPED, "The object keeps slipping in the hand")
    is_felt = context.profile.gripper.open_close_only or context.is_holding()
    if target.may_turn and evidence == Evidence.LIFTED and not is_felt:  # it is thin, or that was a neighbour
        evidence = evidence if target.seen_through(view, target.offset) > 0.5 else Evidence.UNKNOWN
    words = require_lifted(context, evidence, lifts.was_holding)
    context.held = Held(target.found.shape.moved(offset - rise), start)
    return words


def _check_held_by_colour(leaf: Leaf, target: ColourTarget, start: Array, lifts: Lifts, steady_s: float) -> Steps[str]:
    """Colours tell no range, so neither they nor the fingers are enough alone. A hand that hides all rises further."""
    context, senses = leaf.context, leaf.senses
    kinematics, may_rise = Kinematics(context.profile, senses.kinematics.correction), True
    last: tuple[Evidence, Array | None] | None = None

    def look(view: View, rise: Array) -> tuple[Evidence, Array | None]:
        return target.lift_evidence(view, body_mask(kinematics, view, _BODY_SLACK_M), rise)

    for _ in range(_MOST_LOOKS):
        view, centre = (yield from next_view(context, tags=False)), target.shape.centre
        rise = transform(senses.kinematics.pose() @ inverse(start), centre) - centre  # a short arm tilts as it lifts
        evidence, middle = yield from leaf.compute("looking at the hand", partial(look, view, rise))
        if evidence == Evidence.UNKNOWN and may_rise and context.is_holding():
            goal, may_rise = shifted(senses.kinematics.pose(), UP * _EXTRA_M), False
            with suppress(TaskFailed):
                yield from glide(context, goal, context.obstacles(with_target=False), "lifting it into view", 0.01)
            continue
        if last and last[0] == evidence and (middle is None or length(middle - last[1]) < _STEADY_PX):
            break
        last = evidence, middle
        yield from fingers_steady(context, steady_s, 0.008, "feeling for slip")
    else:
        raise TaskFailed(Reason.DROPPED, "The object keeps slipping in the hand")
    words, feels = require_lifted(context, evidence, lifts.was_holding), not context.profile.gripper.open_close_only
    if feels and not context.is_holding():
        raise TaskFailed(Reason.DROPPED, "The fingers are closed on nothing")
    if evidence == Evidence.UNKNOWN or (evidence == Evidence.VACATED and not feels):
        raise TaskFailed(Reason.DROPPED, "The object shows neither in the hand nor gone from its place")
    context.held = Held(target.shape, start)
    return words


def _turned_evidence(
    start: Array, may_rise: bool, target: Target, rise: Array, view: View, body: OwnBody, _: Detector
) -> tuple[Evidence, Array]:
    return hanging(target, start[:3, 3] + rise, view, body, may_rise), target.offset + rise


def require_lifted(context: Context, evidence: Evidence, was_holding: bool) -> str:
    """The camera must see it aloft; or else the gripper must feel it, with no sight of it on the table."""
    if evidence in (Evidence.LEFT_BEHIND, Evidence.LOW):
        raise TaskFailed(Reason.EMPTY_GRASP, "The hand came up, and the object is on the table")
    may_have_held = was_holding or context.is_holding() or context.profile.gripper.open_close_only
    if evidence in (Evidence.MISSING, Evidence.VACATED) and not may_have_held:
        raise TaskFailed(Reason.EMPTY_GRASP, "The fingers felt nothing, and the object has left its place")
    if evidence == Evidence.MISSING:
        raise TaskFailed(Reason.DROPPED, "The object is neither in its place nor in the hand")
    if evidence != Evidence.LIFTED and not context.is_holding():
        reason = Reason.DROPPED if was_holding or evidence == Evidence.VACATED else Reason.EMPTY_GRASP
        raise TaskFailed(reason, "The fingers are closed on nothing")
    return f"fingers at {100 * context.senses.closure:.0f}%, and {evidence.value}"


def check_held_by_model(leaf: Leaf, target: ModelTarget, start: Array, lifts: Lifts, steady_s: float) -> Steps[str]:
    """Where the hand hides the object's outline, its colours count. A thing that has rolled behind the hand shows them
    too, so they must show at two different places of the hand.
    """
    context, resting, heights = leaf.context, target.world_T_object, [np.inf]
    surface = target.model.surface(0.01)
    for _ in range(_MOST_LOOKS):
        view = yield from next_view(context)
        tool, body = leaf.senses.kinematics.pose(), leaf.senses.body_in(view)
        raised = tool @ inverse(start) @ resting
        seen = yield from leaf.compute("looking at the hand", partial(_seen, target, view, body, tool, raised))
        heights.append(np.nan if seen is None else transform(seen, surface)[:, 2].min() - resting[2, 3])
        if abs(heights[-1] - heights[-2]) < _STEADY_M or np.isnan(heights[-2:]).all():
            break
        yield from fingers_steady(context, steady_s, 0.008, "watching for slip")
    else:
        raise TaskFailed(Reason.DROPPED, "The object keeps slipping in the hand")
    if seen is None:
        in_hand, on_table = (target.colours.share(view, body, at) for at in (raised, resting))
        shows = (in_hand or 0) > 0.5 and (on_table or 0) < 0.3
        earlier, lifts.glimpsed = lifts.glimpsed, tool if shows else None
        if not shows or earlier is None or length((tool - earlier)[:3, 3]) < _ALOFT_M:
            raise TaskFailed(Reason.DROPPED, "The object does not clearly show in the hand")
    elif heights[-1] < _ALOFT_M or _astray(seen, raised, tool) > _ALOFT_M:
        raise TaskFailed(Reason.EMPTY_GRASP, "The hand came up, and the object did not")
    context.held = Held(target.shape, start, inverse(tool) @ (raised if seen is None else seen))
    return "its colours show in the hand" if seen is None else f"it came up by {1e3 * heights[-1]:.0f} mm"


def _seen(target: ModelTarget, view: View, body: OwnBody, tool: Array, raised: Array) -> Array | None:
    """Looks for it on the table and sunk in the hand, and then swung about the line between the fingers."""
    sunk = [shifted(raised, -UP * metres) for metres in _SUNK_M]
    seen = target.look_at(view, body, [target.world_T_object, *sunk])
    if seen is not None:
        return seen
    swings = (tool @ pose(np.zeros(3), rotation(np.radians([angle, 0, 0]))) @ inverse(tool) for angle in _SWUNG_DEG)
    return target.look_at(view, body, [swing @ at for swing in swings for at in sunk])


def _astray(seen: Array, raised: Array, tool: Array) -> float:
    """How far it has moved across the hand, where the fingers are. Sinking and swinging do not count."""
    return length((transform(inverse(seen), tool[:3, 3]) - transform(inverse(raised), tool[:3, 3]))[:2])
