"""The leaf with which a robot that has no depth finds a known object, by its model."""

from functools import partial

import numpy as np

from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import follow, next_view, turn_head_to
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import Array, length
from grasping.perception.model.recognition import Recognised
from grasping.perception.model.search import Look, Search
from grasping.perception.model.surroundings import surroundings
from grasping.perception.model.target import ModelTarget
from grasping.perception.survey import Survey

_ASIDE_M = 0.16
MODEL_TARGET = port(ModelTarget, "From RecogniseTarget.")


class RecogniseTarget(Leaf):
    """Fits the profile's known objects to the detector's boxes, and finds the table's edge before the one asked for.

    Of several it takes the nearest, and when it looks again, the one nearest to where the target was.
    """

    INPUT_PORTS = {
        "label": port(str, "The name or label of an object in the profile, or `anything`."),
        "views": port(list, "From SweepHead."),
        "pixel": port(tuple, "A pixel of the first view that shows the object; empty for none.", ()),
        "drive": port(bool, "The base may step aside, to judge a size that is in doubt.", True),
    }
    OUTPUT_PORTS = {"target": port(ModelTarget, "The object, to be tracked from here on.")}

    def steps(self) -> Steps[None]:
        context, before, base = self.context, self.context.request.target, self.senses.kinematics.base_pose()[:3, 3]
        self._label = self.get_input("label").strip().casefold()
        near, pixel = (before.shape.base, ()) if before else (base, self.get_input("pixel"))
        self._search = search = Search(self._label, context.profile, context.detector, near, pixel)
        search.looks = [Look(view, self.senses.body_in(view)) for view in self.get_input("views")]
        if isinstance(before, ModelTarget):
            search.objects[before.name] = before.known
        chosen = yield from self._chosen()
        head = self.senses.kinematics.mask(self.senses.kinematics.head)
        if np.abs(chosen.view.q - self.senses.q)[head].max(initial=0) > 0.4:
            yield from follow(context, [self.senses.q, np.where(head, chosen.view.q, self.senses.q)], "looking back")
        if not chosen.is_whole and not (chosen := (yield from self._chosen(chosen.found.shape.centre))).is_whole:
            raise TaskFailed(Reason.NOT_FOUND, f"What may be the {chosen.name} does not show whole")
        if (
            not before
            and search.size_is_in_doubt(chosen)
            and self.get_input("drive")
            and not (context.base_locked or context.dry_run)
        ):
            chosen = yield from self._sized(chosen)
        foot, lower = chosen.found.shape.base, [0.5, 0.2]  # shares of the way from the base, to look at in turn
        while not (mapped := (yield from self.compute("mapping", partial(surroundings, chosen, search.looks)))):
            if not lower:
                raise TaskFailed(Reason.NO_TABLE, "The table's near edge does not show")
            chosen = yield from self._chosen(np.append((base + lower.pop(0) * (foot - base))[:2], foot[2]))
        views, bodies = zip(*((look.view, look.body) for look in search.looks), strict=True)
        context.survey = Survey(views, bodies, self.senses.hand, *mapped)
        context.request.target = ModelTarget(chosen, *mapped)
        self.set_output("target", context.request.target)
        away, inside = length((foot - base)[:2]), -mapped[0].beyond_edge(foot)
        self.feedback_message = f"{chosen.name}: {away:.2f} m away, {inside:.2f} m in from the edge"

    def _sized(self, first: Recognised) -> Steps[Recognised]:
        """Steps aside and a little back. The object's shift against odometry gives its true distance and size."""
        q, (x, y, _) = self.senses.q, first.found.shape.centre - first.view.eye
        goal = np.append(q[:2] + _ASIDE_M * np.array([-y - 0.5 * x, x - 0.5 * y]) / np.hypot(x, y), q[2:])
        yield from follow(self.context, [q, goal], "stepping aside to judge its size")
        yield from self._look_at(first.found.shape.centre)
        yield from self.compute("judging its size", partial(self._search.resize, first))
        return (yield from self._chosen())

    def _look_at(self, point: Array) -> Steps[None]:
        yield from turn_head_to(self.context, point)
        view = yield from next_view(self.context)
        self._search.looks.append(Look(view, self.senses.body_in(view)))

    def _chosen(self, after_a_look_at: Array | None = None) -> Steps[Recognised]:
        if after_a_look_at is not None:
            yield from self._look_at(after_a_look_at)
        if chosen := (yield from self.compute(f"looking for {self._label}", self._search.choose)):
            return chosen
        if self.context.request.target:
            raise TaskFailed(Reason.TARGET_LOST, f"The {self._label} was seen, and is gone")
        if any(box.label == self._label for look in self._search.looks for box in look.detections or ()):
            raise TaskFailed(
                Reason.NOT_FOUND, f"A {self._label} is in view, but fits no shape of the profile's objects"
            )
        raise TaskFailed(Reason.NOT_FOUND, f"No {self._label} is in view")
