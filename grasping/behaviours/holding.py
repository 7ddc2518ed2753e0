"""Finds out by the camera alone whether a known object has come up with the hand."""

from functools import partial

import numpy as np

from grasping.behaviours.context import Held
from grasping.behaviours.leaf import Leaf, Steps
from grasping.behaviours.motions import fingers_steady, next_view
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, inverse, length, pose, rotation, shifted, transform
from grasping.perception.body import OwnBody
from grasping.perception.model.target import ModelTarget
from grasping.perception.view import View

_MOST_LOOKS = 10
_ALOFT_M, _STEADY_M = 0.035, 0.003
_SUNK_M, _SWUNG_DEG = (0.0, 0.015, 0.03), (-52, -39, -26, -13, 13, 26, 39, 52)


def check_held_by_model(leaf: Leaf, target: ModelTarget, start: Array, steady_s: float) -> Steps[str]:
    """Returns the evidence in words. `start` is the hand's pose before it rose.

    Where the hand hides the object's outline, its colours count. A thing that has rolled behind the hand shows them
    too, so they must show at two different places of the hand.
    """
    context, request, resting, heights = leaf.context, leaf.context.request, target.world_T_object, [np.inf]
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
        earlier, request.glimpsed = request.glimpsed, tool if shows else None
        if not shows or earlier is None or length((tool - earlier)[:3, 3]) < _ALOFT_M:
            raise TaskFailed(Reason.DROPPED, "The object does not clearly show in the hand")
    elif heights[-1] < _ALOFT_M or _astray(seen, raised, tool) > _ALOFT_M:
        raise TaskFailed(Reason.EMPTY_GRASP, "The hand came up, and the object did not")
    context.held = Held(target.shape, start, inverse(tool) @ (raised if seen is None else seen))
    request.lifted_at = leaf.driver.now()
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
