"""The leaf that learns a grasp from a hand that has been put around an object."""

from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import next_view, turn_head_to
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import inverse, length
from grasping.perception.model.recognition import model_of
from grasping.perception.model.search import Look, Search

_LOOKS = 4


class MeasureGrasp(Leaf):
    """Turns the head to the hand, and measures the hand's pose on the known object in it. The arm stays still."""

    INPUT_PORTS = {"label": port(str, "The name or label of an object in the profile.")}

    def steps(self) -> Steps[None]:
        context, senses, label = self.context, self.senses, self.get_input("label")
        yield from turn_head_to(context, senses.kinematics.pose()[:3, 3])
        views = []
        for _ in range(_LOOKS):
            views.append((yield from next_view(context)))
        if senses.hand.seen_at < views[0].frame.stamp:
            raise TaskFailed(Reason.HAND_NOT_SEEN, "The wrist's markers do not show")
        world_T_tool = senses.kinematics.pose()
        search = Search(label, context.profile, context.detector, world_T_tool[:3, 3], ())
        search.looks = [Look(view, senses.body_in(view)) for view in views]
        if one := (yield from self.compute(f"looking for {label}", search.choose)):
            object_T_tool, size = inverse(one.world_T_object) @ world_T_tool, model_of(one.known).size
            if length(object_T_tool[:2, 3]) < length(size[:2]) / 2 + 0.03 and 0 < object_T_tool[2, 3] < size[2] + 0.03:
                context.request.taught = one.name, object_T_tool
                return
        raise TaskFailed(Reason.NOT_FOUND, f"No {label} shows between the fingers")
