"""The leaf that finds the object that was asked for."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import length
from grasping.perception.detectors.base import ANYTHING
from grasping.perception.objects import Found
from grasping.perception.search import at_pixel, fallen, find_objects, maybe_mistaken, neighbours_of
from grasping.perception.survey import Survey
from grasping.perception.tracking import Target
from grasping.planning.ik import is_beyond_reach

_SAME_PLACE_M = 0.035
_BLIND = "This tree finds the table by depth, and the camera has none"
_FUMBLES = (Reason.EMPTY_GRASP, Reason.DROPPED, Reason.STALLED)


class LocateTarget(Leaf):
    """Detects the object in the mapped views, and fits its axis, height and width.

    Of several it takes the nearest. When it looks again, it takes the one nearest to where the target was,
    and never one that it passed over the first time. After a fumble, depth alone may find it.
    """

    INPUT_PORTS = {
        "label": port(str, "A detector's label, or `anything`."),
        "pixel": port(tuple, "A pixel of the first view that shows the object; empty for none.", ()),
        "whole": port(bool, "Ignore an object that every view cuts off at its side.", False),
    }
    OUTPUT_PORTS = {"target": port(Target, "The object, to be tracked from here on.")}

    def steps(self) -> Steps[None]:
        survey, label, request = self.context.survey, self.get_input("label").strip().casefold(), self.context.request
        if survey is None or survey.table is None:
            raise TaskFailed(
                Reason.NO_TABLE, "No table is in view" if self.context.profile.camera.depth_range else _BLIND
            )
        objects = yield from self.compute(
            f"looking for {label}", lambda: find_objects(label, survey, self.context.detector)
        )
        found = self._again(objects, request.target) if request.target else self._first(objects, survey)
        fumbled = request.setback and request.setback.reason in _FUMBLES
        if found is None and (before := request.target) and fumbled:
            found = yield from self.compute("looking where it fell", lambda: fallen(before, survey))
        if found is None and request.target is None and not self.get_input("whole"):
            yield from self._refuse_unnamed(label, survey)
        if found is None or (self.get_input("whole") and found.cut_off(0)):
            raise self._absent(label)
        if request.target is None:
            request.standing_height = found.shape.height
            request.bystanders = [other.shape.base for other in objects if other is not found]
        others = yield from self.compute(
            "mapping its neighbours", lambda: neighbours_of(found, survey, self.context.detector)
        )
        request.target = Target(found, survey.table, others)
        self.set_output("target", request.target)
        self.feedback_message = (
            f"{label}: {1e3 * found.shape.width:.0f} mm wide, {1e3 * found.shape.height:.0f} mm high"
        )

    def _first(self, objects: Sequence[Found], survey: Survey) -> Found | None:
        if self.get_input("pixel"):
            return at_pixel(objects, survey.views[0], self.get_input("pixel"))
        base = self.senses.kinematics.base_pose()[:2, 3]
        return min(objects, key=lambda found: length(found.shape.base[:2] - base), default=None)

    def _again(self, objects: Sequence[Found], before: Target) -> Found | None:
        passed_over = KDTree(np.reshape(self.context.request.bystanders, (-1, 3)))
        fresh = [
            found
            for found in objects
            if passed_over.query(found.shape.base)[0] > min(_SAME_PLACE_M, length(found.shape.base - before.shape.base))
        ]
        return min(fresh, key=lambda found: length(found.shape.base - before.shape.base), default=None)

    def _refuse_unnamed(self, label: str, survey: Survey) -> Steps[None]:
        """Fails as too wide, or as unreachable, if every thing that may be the object is so, whatever it is."""
        assert survey.table is not None
        things = yield from self.compute("looking again", lambda: maybe_mistaken(label, survey, self.context.detector))
        kinematics, doubt = self.senses.kinematics, f"What may be the {label} is too tall to see whole"
        narrow = [thing for thing in things if thing.shape.width <= self.context.profile.gripper.max_width]
        if things and not narrow:
            width = min(thing.shape.width for thing in things)
            raise TaskFailed(Reason.TOO_WIDE, f"{doubt}, and {1e3 * width:.0f} mm across")
        if narrow and all(is_beyond_reach(kinematics, thing.shape.centre) for thing in narrow):
            self.set_output("target", Target(narrow[0], survey.table, survey.points))  # for the base to drive up to
            distance = length((narrow[0].shape.base - kinematics.base_pose()[:3, 3])[:2])
            raise TaskFailed(Reason.UNREACHABLE, f"{doubt}, and {distance:.2f} m from the base")

    def _absent(self, label: str) -> TaskFailed:
        request, thing = self.context.request, "object" if label == ANYTHING else label
        if request.setback and request.setback.reason == Reason.DROPPED:
            return TaskFailed(Reason.DROPPED, f"The {thing} left the hand, and is not on the table")
        if request.target:
            return TaskFailed(Reason.TARGET_LOST, f"The {thing} was seen, and is gone")
        return TaskFailed(
            Reason.NOT_FOUND, f"No {thing} stands {'at that pixel' if self.get_input('pixel') else 'on the table'}"
        )
