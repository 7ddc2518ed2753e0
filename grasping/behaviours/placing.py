"""Leaves that set the held object down."""

from grasping.behaviours.leaf import Condition, Leaf, Steps
from grasping.behaviours.motions import follow, glide, next_view
from grasping.behaviours.reaching import PLACE
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import length
from grasping.planning.placing import plan_placing

_MOST_SINKING_M = 0.025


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
        spot, closure = context.spot(self.get_input("place"), held.shape), self.senses.closure
        scene = context.collisions(), spot, self.senses.q, held.world_T_tool, request.opening, closure
        placing = yield from self.compute("planning", lambda: plan_placing(*scene))
        yield from follow(context, placing.path, "carrying")
        for _ in range(2):
            yield from next_view(context)
        if self.senses.closure > max(context.profile.gripper.empty_above, closure + 0.02):
            context.held = None
            raise TaskFailed(Reason.DROPPED, "The object left the hand on its way to the place")
        try:
            yield from glide(context, placing.world_T_tool, spot.obstacles, "lowering", tolerance=0.002, speed=0.08)
        except TaskFailed:  # an object that has sunk in the hand meets the table early
            if length((self.senses.kinematics.pose() - placing.world_T_tool)[:3, 3]) > _MOST_SINKING_M:
                raise
        if request.target:
            request.target.offset = (spot.at - request.target.found.shape.base) * (1, 1, 0)
