"""Leaves for a robot with no depth: it finds a known object by its model, and plans with its whole body."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import follow, next_view, turn_head_to
from grasping.behaviours.reaching import PLAN
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import Array, inverse, length
from grasping.perception.detectors.base import Detection
from grasping.perception.model.recognition import Recognised, recognise, scale_between
from grasping.perception.model.surroundings import surroundings
from grasping.perception.model.target import ModelTarget
from grasping.perception.search import at_pixel
from grasping.perception.survey import Survey
from grasping.planning.hand import measure_hand
from grasping.planning.model_grasps import model_grasps
from grasping.planning.whole_body import WholeBody
from grasping.robot.known import KnownObject

_SYMMETRY_STEP_DEG = 12
_ASIDE_M, _SAME_SIZE = 0.16, 0.05

Sighted = tuple[Recognised, list[list[Detection]]]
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
        context, self._objects, self._views = self.context, self.context.profile.objects, list(self.get_input("views"))
        self._near = context.request.target.shape.base if context.request.target else None
        if isinstance(before := context.request.target, ModelTarget):
            self._objects = self._objects | {before.name: before.known}
        chosen, detections = yield from self._recognised()
        if not chosen.is_whole:
            chosen, detections = yield from self._after_a_look_at(chosen.found.shape.centre)
        if not chosen.is_whole:
            raise TaskFailed(Reason.NOT_FOUND, f"What may be the {chosen.name} does not show whole")
        if before is None and self._size_is_in_doubt(chosen) and self.get_input("drive") and not context.base_locked:
            chosen, detections = yield from self._sized(chosen)
        for share in (0.5, 0.2, 0.0):  # of the way from the base to the object: it looks lower until the edge shows
            bodies = [self.senses.body_in(view) for view in self._views]
            mapped = yield from self.compute("mapping", partial(surroundings, chosen, self._views, bodies, detections))
            if mapped:
                break
            if not share:
                raise TaskFailed(Reason.NO_TABLE, "The table's near edge does not show")
            base, foot = self.senses.kinematics.base_pose()[:2, 3], chosen.found.shape.base
            chosen, detections = yield from self._after_a_look_at(np.append(base + share * (foot[:2] - base), foot[2]))
        assert mapped is not None
        table, others = mapped
        context.survey = Survey(tuple(self._views), tuple(bodies), self.senses.hand, table, others)
        context.request.target = target = ModelTarget(chosen, table, others)
        self.set_output("target", target)
        distance = length((target.shape.base - self.senses.kinematics.base_pose()[:3, 3])[:2])
        self.feedback_message = (
            f"{chosen.name}: {distance:.2f} m away, {-table.beyond_edge(target.shape.base):.2f} m in"
        )

    def _size_is_in_doubt(self, chosen: Recognised) -> bool:
        """One image cannot tell a smaller thing from one that is further off, and so stands lower."""
        foot = chosen.found.shape.base
        slack = 0.01 + 0.03 * length(foot - chosen.view.eye)
        return bool(abs(foot[2] - self.context.profile.grid.table_height) > slack)

    def _sized(self, first: Recognised) -> Steps[Sighted]:
        """Steps aside and a little back. The object's shift against odometry gives its true distance and size."""
        q, centre = self.senses.q, first.found.shape.centre
        x, y = (centre - first.view.eye)[:2]
        goal = q.copy()
        goal[:2] += _ASIDE_M * np.array([-y - 0.5 * x, x - 0.5 * y]) / np.hypot(x, y)
        yield from follow(self.context, [q, goal], "stepping aside to judge its size")
        earlier, self._views = self._views, []
        second, _ = yield from self._after_a_look_at(centre, {first.name: first.known})
        scale = scale_between(first, second)
        if abs(scale - 1) > _SAME_SIZE and 0.25 < scale < 4:
            self._objects = self._objects | {first.name: first.known.scaled(scale)}
            self._near = first.view.eye + scale * (first.found.shape.base - first.view.eye)
        self._views = earlier + self._views
        return (yield from self._recognised())

    def _after_a_look_at(self, point: Array, objects: Mapping[str, KnownObject] | None = None) -> Steps[Sighted]:
        yield from turn_head_to(self.context, point)
        self._views.append((yield from next_view(self.context)))
        return (yield from self._recognised(objects))

    def _recognised(self, known: Mapping[str, KnownObject] | None = None) -> Steps[Sighted]:
        context, label, views = self.context, self.get_input("label").strip().casefold(), self._views
        scene = known or self._objects, views, [self.senses.body_in(view) for view in views], context.detector
        for blobs in (False, True):
            seen, detections = yield from self.compute(f"looking for {label}", partial(recognise, *scene, blobs))
            objects = [one for one in seen if one.name in context.profile.known(label)]
            if any(one.is_whole for one in objects):
                objects = [one for one in objects if one.is_whole or (self.get_input("pixel") and self._near is None)]
                break
        if self.get_input("pixel") and self._near is None:
            found = at_pixel([one.found for one in objects], views[0], self.get_input("pixel"))
            objects = [one for one in objects if one.found is found]
        if not objects:
            if context.request.target:
                raise TaskFailed(Reason.TARGET_LOST, f"The {label} was seen, and is gone")
            boxed = any(box.label == label for boxes in detections for box in boxes)
            unfit = f"A {label} is in view, but fits no shape under [objects] in the profile"
            raise TaskFailed(Reason.NOT_FOUND, unfit if boxed else f"No {label} is in view")
        near = self.senses.kinematics.base_pose()[:3, 3] if self._near is None else self._near
        if self._near is None:
            objects = [one for one in objects if not self._size_is_in_doubt(one)] or objects
        chosen = min(objects, key=lambda one: length((one.found.shape.base - near)[:2]))
        self._near = chosen.found.shape.base
        return chosen, detections


class ChoosePosture(Leaf):
    """Chooses a grasp on the model, or takes the taught one, with a place for the base and a posture for the arm."""

    INPUT_PORTS = {
        "target": MODEL_TARGET,
        "distance_m": port(float, "From the pregrasp to the object.", 0.07),
        "lift_m": port(float, "The lift that must be possible.", 0.06),
        "drive": port(bool, "The base may move, unless it is locked.", True),
        "together": port(bool, "Base and arm move at once; if not, ServoBase and MoveArmIntoView follow.", True),
    }
    OUTPUT_PORTS = {"plan": PLAN}

    def steps(self) -> Steps[None]:
        context, target, q = self.context, self.get_input("target"), self.senses.q
        gripper, width, collisions = context.profile.gripper, target.shape.width, context.collisions()
        if (target.known.mass or 0) > (gripper.payload_kg or np.inf):
            load = f"{1e3 * target.known.mass:.0f} g, and the hand carries {1e3 * (gripper.payload_kg or 0):.0f} g"
            raise TaskFailed(Reason.TOO_HEAVY, f"The {target.name} weighs {load}")
        grasps = [
            g for g in model_grasps(target.known, target.model, measure_hand(collisions.kinematics)) if g.quality > 0
        ]
        if not grasps and width > gripper.max_width:
            span = f"{1e3 * width:.0f} mm across, and the hand spans {1e3 * gripper.max_width:.0f} mm"
            raise TaskFailed(Reason.TOO_WIDE, f"The {target.name} is {span}")
        if not grasps:
            raise TaskFailed(Reason.NO_PATH, "The fingers cannot get around the object without touching the table")
        target.world_T_planned = upright = target.upright
        turns = target.known.symmetries(_SYMMETRY_STEP_DEG)
        copies = [[replace(g, world_T_tool=upright @ turn @ g.world_T_tool) for turn in turns] for g in grasps]
        scene = collisions, context.obstacles(with_target=False), target.shape
        planner = WholeBody(*scene, self.get_input("distance_m"), self.get_input("lift_m"))
        drive, tried = self.get_input("drive") and not context.base_locked, list(context.request.tried)
        together = self.get_input("together")
        plan = yield from self.compute("choosing a posture", lambda: planner.choose(q, copies, drive, tried, together))
        context.request.base_helps = drive
        aim = inverse(upright) @ plan.grasp.world_T_tool
        context.request.aims = [turn @ aim for turn in target.known.symmetries(0.1)]
        self.set_output("plan", plan)
        self.feedback_message = plan.grasp.in_words
