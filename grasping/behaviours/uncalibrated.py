"""Leaves that grasp with no camera pose, intrinsics or lengths of the arm: all is measured, or learnt by moving."""

from functools import partial

import numpy as np

from grasping.engine.context import Context, Held
from grasping.engine.leaf import Leaf, Steps, port
from grasping.engine.report import StepReport
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, length, shifted
from grasping.perception.naming.choosing import Chooser
from grasping.perception.scene.base import Scene, Thing
from grasping.perception.scene.cloud import voxels
from grasping.perception.scene.depth import standing_on
from grasping.perception.scene.evidence import lift_evidence
from grasping.perception.scene.photo import level_view
from grasping.perception.scene.search import as_target, at_pixel, fallen
from grasping.perception.scene.survey import VOXEL, Survey
from grasping.planning.grasps.fit import best_for_hand
from grasping.planning.grasps.overhead import Overhead, OverheadProposer, way_down
from grasping.routines.hand_features import HAND, HandFeatures
from grasping.routines.hold_check import require_lifted
from grasping.routines.jacobian_exploration import sighted
from grasping.routines.motions import fingers_steady, follow, move_fingers, next_view
from grasping.routines.uncalibrated_servo import UncalibratedServo
from grasping.servo.uncalibrated.inverse import SOLVERS
from grasping.tasks.checking import active_joints
from grasping.tasks.file import Steering, Step

SIGHT = port(HandFeatures, "From MeasureView.")
PLAN = port(Overhead, "From ChooseOverheadGrasp.")
_FRAMES = 4
_GROUP = "pose"


class MeasureView(Leaf):
    """Measures the lens from the tags' size and depth, and finds the table. The hand must be in view."""

    OUTPUT_PORTS = {"sight": port(HandFeatures, "The hand and the table, as the camera alone shows them.")}

    def steps(self) -> Steps[None]:
        sight, seen = HandFeatures(self.context), []
        for _ in range(_FRAMES):
            frame = (yield from next_view(self.context, tags=False)).frame
            seen.append((sight.poser.search(frame.rgb), frame))
        if not frame.depth.any():
            raise TaskFailed(Reason.NO_TABLE, "This tree finds the table by depth, and the camera has none")
        lens = sight.poser.measure_lens(seen)
        tags, frame = max(seen, key=lambda pair: len(pair[0]))
        if lens is None or (camera_T_link := sight.poser.solve(tags, frame, lens)) is None:
            raise TaskFailed(Reason.HAND_NOT_SEEN, "No tag of the hand shows, with depth, from where the arm stands")
        work = partial(level_view, frame, lens, camera_T_link[:3, 3])
        sight.view, sight.table = yield from self.compute("finding the table", work)
        self.set_output("sight", sight)
        self.feedback_message = str(sight)


class LocateBySight(Leaf):
    """Detects the object and fits its shape. Of several it takes the one nearest to the hand, and keeps to it."""

    INPUT_PORTS = {
        "sight": SIGHT,
        "label": port(str, "A detector's label, or `anything`."),
        "pixel": port(tuple, "A pixel that shows the object; empty for none.", ()),
    }

    def steps(self) -> Steps[None]:
        sight, label = self.get_input("sight"), self.get_input("label").strip().casefold()
        yield from sighted(self.context, sight)
        view, body, detector = sight.view, sight.body(), self.context.detector
        points = voxels(body.without(standing_on(sight.table, view.points(2, facing=True))), VOXEL)
        scene = self.context.segmenter(Survey((view,), (body,), self.senses.hand, sight.table, points))
        phrase = self.context.finder.phrase(label)
        things = partial(self.context.finder.things, phrase.noun, scene, detector)
        objects = yield from self.compute(f"looking for {label}", things)
        if sight.target is None and not self.get_input("pixel"):
            Chooser.of_view(lambda _: objects, view).require_one(phrase, objects)
        found = self._chosen(objects, sight, scene)
        if found is None:
            reason = Reason.TARGET_LOST if sight.target else Reason.NOT_FOUND
            raise TaskFailed(reason, f"No {label.replace('anything', 'object')} stands on the table in view")
        sight.target = yield from self.compute("mapping its neighbours", partial(as_target, found, scene, detector))
        self.feedback_message = f"{label}: {sight.target.size}"

    def _chosen(self, objects: list[Thing], sight: HandFeatures, scene: Scene) -> Thing | None:
        if sight.target is None and self.get_input("pixel"):
            return at_pixel(objects, sight.view, self.get_input("pixel"))
        near = sight.target.shape.base if sight.target else np.zeros(3)
        found = min(objects, key=lambda found: length(found.shape.base - near), default=None)
        if sight.target and (found is None or length(found.shape.base - near) > 0.04):
            return fallen(sight.target, scene)
        return found


class ChooseOverheadGrasp(Leaf):
    """Chooses how to come down on the object, and opens the fingers for it."""

    INPUT_PORTS = {"sight": SIGHT}
    OUTPUT_PORTS = {"plan": port(Overhead, "The hand's poses above the object and around it.")}

    def steps(self) -> Steps[None]:
        sight, target, hand = self.get_input("sight"), self.get_input("sight").target, self.context.hand
        grasps = OverheadProposer().propose(target.thing, hand, sight.world_T_tool)
        grasp = yield from self.compute("choosing a grasp", partial(best_for_hand, grasps, hand, target.others, 0.006))
        if grasp is None:
            raise TaskFailed(Reason.NO_PATH, "The hand has no room to come down around the object")
        self.set_output("plan", plan := way_down(grasp, target.shape, hand, target.others, sight.world_T_tool))
        yield from move_fingers(self.context, plan.closure, "opening the fingers")


class ServoBySight(Leaf):
    """Explores the joints, and takes the hand above the object and then down around it."""

    INPUT_PORTS = {
        "sight": SIGHT,
        "plan": PLAN,
        "solver": port(str, "pinv, qr or svd.", "svd"),
        "tolerance_px": port(float, "For points on the hand.", 2.5),
    }
    CHOICES = {"solver": SOLVERS}

    def steps(self) -> Steps[None]:
        sight, plan, solver = self.get_input("sight"), self.get_input("plan"), self.choice("solver")
        tolerance = self.get_input("tolerance_px")
        low = plan.above[2, 3] - sight.world_T_tool[2, 3]
        if low > 0.01:
            yield from _steer(self.context, sight, "rise", shifted(sight.world_T_tool, UP * low), 3 * tolerance, solver)
        yield from _steer(self.context, sight, "come above", plan.above, 1.5 * tolerance, solver)
        yield from _steer(self.context, sight, "go down", plan.grasp, tolerance, solver, explore="never", speed_px_s=45)


class LiftBySight(Leaf):
    """Raises the hand, and decides from the fingers and the camera whether the object came up with it."""

    INPUT_PORTS = {"sight": SIGHT, "plan": PLAN, "height_m": port(float, "The rise.", 0.08)}

    def steps(self) -> Steps[None]:
        context, sight, grasp = self.context, self.get_input("sight"), self.get_input("plan").grasp
        was_holding, rise = context.is_holding(), UP * self.get_input("height_m")
        yield from _steer(context, sight, "lift", shifted(grasp, rise), 5.0, explore="never")
        yield from fingers_steady(context, 0.5, 0.008, "feeling for slip")
        yield from sighted(context, sight)
        look = partial(lift_evidence, sight.target, rise, sight.view, sight.body(), context.detector)
        evidence, _ = yield from self.compute("looking at the hand", look)
        self.feedback_message = require_lifted(context, evidence, was_holding)
        context.held, context.report.lifted_at = Held(sight.target.shape, grasp), self.driver.now()


class Retrace(Leaf):
    """Takes the arm back the way it came, and lets go where it closed. It needs no camera."""

    INPUT_PORTS = {"sight": SIGHT}

    def steps(self) -> Steps[None]:
        trail = self.get_input("sight").trail
        if self.senses.closure > 0.5 and len(trail) > 1 and self.get_input("sight").lifting:
            yield from self._back_to(trail.pop())
        yield from move_fingers(self.context, 0.0, "letting go")
        while len(trail) > 1:
            yield from self._back_to(trail.pop())
        yield from self._back_to(trail[0])

    def _back_to(self, q: Array) -> Steps[None]:
        if np.abs(q - self.senses.q).max() > 0.01:
            yield from follow(self.context, [self.senses.q, q], "going back")


def _steer(
    context: Context,
    sight: HandFeatures,
    name: str,
    goal: Array,
    tolerance_px: float,
    solver: str = "svd",
    **more: object,
) -> Steps[None]:
    profile, report = context.profile, StepReport(name)
    context.report.steps.append(report)
    sight.trail.append(context.senses.q)
    sight.lifting = name == "lift"
    usual = {"speed_px_s": 70, "explore_px": 24, "max_step_rad": 0.15, "slack_px": 8}
    settings = Steering().model_copy(update=usual | {"solver": solver, "tolerance_px": tolerance_px} | more)
    joints = active_joints(Step(joints=_GROUP if _GROUP in profile.arm.groups else ()), profile)
    yield from UncalibratedServo(context, sight, sight.terms(goal), [HAND], joints, settings, report).run()
    while not context.at_rest():
        yield "braking"
