"""Leaves for a robot with no depth: it finds a known object by its model, and plans with its whole body."""

from dataclasses import replace

import numpy as np

from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import next_view, turn_head_to
from grasping.behaviours.reaching import PLAN
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import inverse, length
from grasping.perception.model.recognition import Recognised, recognise
from grasping.perception.model.surroundings import surroundings
from grasping.perception.model.target import ModelTarget
from grasping.perception.search import at_pixel
from grasping.perception.survey import Survey
from grasping.perception.view import View
from grasping.planning.hand import measure_hand
from grasping.planning.model_grasps import model_grasps
from grasping.planning.whole_body import WholeBody

_SYMMETRY_STEP_DEG = 12
MODEL_TARGET = port(ModelTarget, "From RecogniseTarget.")


class RecogniseTarget(Leaf):
    """Fits the profile's known objects to the detector's boxes, and finds the table's edge before the one asked for.

    Of several it takes the nearest, and when it looks again, the one nearest to where the target was.
    """

    INPUT_PORTS = {
        "label": port(str, "The name or label of an object in the profile, or `anything`."),
        "views": port(list, "From SweepHead."),
        "pixel": port(tuple, "A pixel of the first view that shows the object; empty for none.", ()),
    }
    OUTPUT_PORTS = {"target": port(ModelTarget, "The object, to be tracked from here on.")}

    def steps(self) -> Steps[None]:
        context, views = self.context, list(self.get_input("views"))
        chosen, detections = yield from self._recognised(views)
        if chosen.found.cut_off(0) or chosen.found.cut_off(1):
            yield from turn_head_to(context, chosen.found.shape.centre)
            views.append((yield from next_view(context)))
            chosen, detections = yield from self._recognised(views)
        bodies = [self.senses.body_in(view) for view in views]
        mapped = yield from self.compute("mapping", lambda: surroundings(chosen, views, bodies, detections))
        if mapped is None:
            raise TaskFailed(Reason.NO_TABLE, "The table's near edge does not show")
        table, others = mapped
        context.survey = Survey(tuple(views), tuple(bodies), self.senses.hand, table, others)
        context.request.target = target = ModelTarget(chosen, table, others)
        self.set_output("target", target)
        distance = length((target.shape.base - self.senses.kinematics.base_pose()[:3, 3])[:2])
        self.feedback_message = (
            f"{chosen.name}: {distance:.2f} m away, {-table.beyond_edge(target.shape.base):.2f} m in"
        )

    def _recognised(self, views: list[View]) -> Steps[tuple[Recognised, list]]:
        context, label, before = self.context, self.get_input("label").strip().casefold(), self.context.request.target
        scene = context.profile.objects, views, [self.senses.body_in(view) for view in views], context.detector
        objects, detections = yield from self.compute(f"looking for {label}", lambda: recognise(*scene))
        objects = [one for one in objects if one.name in context.profile.known(label)]
        if self.get_input("pixel") and before is None:
            found = at_pixel([one.found for one in objects], views[0], self.get_input("pixel"))
            objects = [one for one in objects if one.found is found]
        if not objects:
            if before:
                raise TaskFailed(Reason.TARGET_LOST, f"The {label} was seen, and is gone")
            boxed = any(box.label == label for boxes in detections for box in boxes)
            unfit = f"A {label} is in view, but fits no shape under [objects] in the profile"
            raise TaskFailed(Reason.NOT_FOUND, unfit if boxed else f"No {label} is in view")
        near = before.shape.base if before else self.senses.kinematics.base_pose()[:3, 3]
        return min(objects, key=lambda one: length((one.found.shape.base - near)[:2])), detections


class ChoosePosture(Leaf):
    """Chooses a grasp on the model, or takes the taught one, with a place for the base and a posture for the arm."""

    INPUT_PORTS = {
        "target": MODEL_TARGET,
        "distance_m": port(float, "From the pregrasp to the object.", 0.07),
        "lift_m": port(float, "The lift that must be possible.", 0.06),
        "drive": port(bool, "The base may move, unless it is locked.", True),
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
        plan = yield from self.compute("choosing a posture", lambda: planner.choose(q, copies, drive, tried))
        context.request.base_helps = drive
        aim = inverse(upright) @ plan.grasp.world_T_tool
        context.request.aims = [turn @ aim for turn in target.known.symmetries(0.1)]
        self.set_output("plan", plan)
        self.feedback_message = plan.grasp.in_words
