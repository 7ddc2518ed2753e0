"""Finds out by the camera alone whether a known object has come up with the hand."""

from functools import partial

import numpy as np

from grasping.behaviours.context import Held
from grasping.behaviours.leaf import Leaf, Steps
from grasping.behaviours.motions import fingers_steady, next_view
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, inverse, length, shifted
from grasping.perception.model.target import ModelTarget

_MOST_LOOKS = 10
_ALOFT_M, _STEADY_M = 0.035, 0.003
_SUNK_M = (0.0, 0.015, 0.03)


def check_held_by_model(leaf: Leaf, target: ModelTarget, start: Array, steady_s: float) -> Steps[str]:
    """Returns the evidence in words. `start` is the hand's pose before it rose.

    Where the hand hides the object's outline, its colours count. A thing that has rolled behind the hand shows them
    too, so they must show at two different places of the hand.
    """
    context, request, resting, heights = leaf.context, leaf.context.request, target.world_T_object, [np.inf]
    for _ in range(_MOST_LOOKS):
        view = yield from next_view(context)
        tool, body = leaf.senses.kinematics.pose(), leaf.senses.body_in(view)
        raised = tool @ inverse(start) @ resting
        poses = [resting, *(shifted(raised, -UP * sunk) for sunk in _SUNK_M)]
        seen = yield from leaf.compute("looking at the hand", partial(target.look_at, view, body, poses))
        heights.append(np.nan if seen is None else seen[2, 3] - resting[2, 3])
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
    elif heights[-1] < _ALOFT_M or length((seen - raised)[:3, 3]) > _ALOFT_M:
        raise TaskFailed(Reason.EMPTY_GRASP, "The hand came up, and the object did not")
    context.held = Held(target.shape, start, inverse(tool) @ (raised if seen is None else seen))
    request.lifted_at = leaf.driver.now()
    return "its colours show in the hand" if seen is None else f"it came up by {1e3 * heights[-1]:.0f} mm"
