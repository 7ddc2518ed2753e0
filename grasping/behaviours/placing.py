"""Leaves that set the held object down."""

import numpy as np

from grasping.behaviours.leaf import Condition, Leaf, Steps, port
from grasping.behaviours.motions import follow, glide, next_view
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import transform
from grasping.planning.placing import plan_placing

PLACE = port(tuple, "Grid coordinates: to the robot's right, then away from it. Empty to keep holding.")


class NoPlace(Condition):
    """Whether the object is just to be held."""

    INPUT_PORTS = {"place": PLACE}

    def holds(self) -> bool:
        return not self.get_input("place")


class SetDown(Leaf):
    """Carries the held object over the place, and lowers it onto the table."""

    INPUT_PORTS = {"place": PLACE}

    def steps(self) -> Steps[None]:
        context, held, request = self.context, self.context.held, self.context.request
        if held is None:
            raise TaskFailed(Reason.EMPTY_GRASP, "The hand holds nothing to set down")
        spot = transform(request.world_T_start, np.array([*context.profile.grid.in_base(self.get_input("place")), 0.0]))
        scene = context.collisions(), context.obstacles(), self.senses.q, self.senses.closure
        placing = yield from self.compute("planning", lambda: plan_placing(*scene, held.shape, held.world_T_tool, spot))
        yield from follow(context, placing.path, "carrying")
        for _ in range(2):
            yield from next_view(context)
        if self.senses.closure > max(context.profile.gripper.empty_above, scene[3] + 0.02):
            context.held = None
            raise TaskFailed(Reason.DROPPED, "The object left the hand on its way to the place")
        yield from glide(context, placing.world_T_tool, context.obstacles(), "lowering", tolerance=0.0015, speed=0.08)
        if request.target:
            request.target.offset = np.append(spot[:2] - request.target.found.shape.base[:2], 0.0)
