"""Leaves that grasp with no camera pose, intrinsics or lengths of the arm: all is measured, or learnt by moving."""

from functools import partial

import numpy as np

from grasping.behaviours.context import Context, Held, StepReport
from grasping.behaviours.exploring import sighted
from grasping.behaviours.hand_sight import HAND, HandSight
from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import fingers_steady, follow, move_fingers, next_view
from grasping.behaviours.steering import Steerer
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, Array, length, shifted
from grasping.perception.cloud import voxels
from grasping.perception.lifting import Evidence, lift_evidence
from grasping.perception.objects import Found, standing_on
from grasping.perception.search import at_pixel, fallen, find_objects, neighbours_of
from grasping.perception.self_survey import level_view
from grasping.perception.survey import VOXEL, Survey
from grasping.perception.tracking import Target
from grasping.planning.hand import measure_hand
from grasping.planning.overhead import Overhead, from_above
from grasping.robot.kinematics import Kinematics
from grasping.servo.uncalibrated.inverse import SOLVERS
from grasping.tasks.checking import active_joints
from grasping.tasks.file import Steering, Step

SIGHT = port(HandSight, "From MeasureView.")
PLAN = port(Overhead, "From ChooseOverheadGrasp.")
_FRAMES = 4
_GROUP = "pose"


class MeasureView(Leaf):
    """Measures the lens from the tags' size and depth, and finds the table. The hand must be in view."""

    OUTPUT_PORTS = {"sight": port(HandSight, "The hand and the table, as the camera alone shows them.")}

    def steps(self) -> Steps[None]:
        sight, seen = HandSight(self.context), []
        for _ in range(_FRAMES):
            frame = (yield from next_view(self.context, tags=False)).frame
            seen.append((sight.tags(frame), frame))
        if not frame.depth.any():
            raise TaskFailed(Reason.NO_TABLE, "This tree finds the table by depth, and the camera has none")
        lens = sight.poser.measure_lens(seen)
        tags, frame = max(seen, key=lambda pair: len(pair[0]))
        if lens is None or (camera_T_link := sight.poser.solve(tags, frame, lens)) is None:
            raise TaskFailed(Reason.HAND_NOT_SEEN, "No tag of the hand shows, with depth, from where the arm stands")
        work = partial(level_view, frame, lens, camera_T_link[:3, 3])
        sight.view, sight.table = yield from self.compute("finding the table", work)
        self.set_output("sight", sight)
        self.feedback_message = f"focal length {lens.fx:.0f} px, {sight.view.eye[2]:.2f} m above the table"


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
        survey = Survey((view,), (body,), self.senses.hand, sight.table, points)
        objects = yield from self.compute(f"looking for {label}", partial(find_objects, label, survey, detector))
        found = self._chosen(objects, sight, survey)
        if found is None:
            reason = Reason.TARGET_LOST if sight.target else Reason.NOT_FOUND
            raise TaskFailed(reason, f"No {label.replace('anything', 'object')} stands on the table in view")
        others = yield from self.compute("mapping its neighbours", partial(neighbours_of, found, survey, detector))
        sight.target = Target(found, sight.table, others)
        self.feedback_message = (
            f"{label}: {1e3 * found.shape.width:.0f} mm wide, {1e3 * found.shape.height:.0f} mm high"
        )

    def _chosen(self, objects: list[Found], sight: HandSight, survey: Survey) -> Found | None:
        if sight.target is None and self.get_input("pixel"):
            return at_pixel(objects, sight.view, self.get_input("pixel"))
        near = sight.target.shape.base if sight.target else np.zeros(3)
        found = min(objects, key=lambda found: length(found.shape.base - near), default=None)
        if sight.target and (found is None or length(found.shape.base - near) > 0.04):
            return fallen(sight.target, survey)
        return found


class ChooseOverheadGrasp(Leaf):
    """Chooses how to come down on the object, and opens the fingers for it."""

    INPUT_PORTS = {"sight": SIGHT}
    OUTPUT_PORTS = {"plan": port(Overhead, "The hand's poses above the object and around it.")}

    def steps(self) -> Steps[None]:
        sight, hand = self.get_input("sight"), measure_hand(Kinematics(self.context.profile))
        work = partial(from_above, hand, sight.target.shape, sight.target.others, sight.world_T_tool, sight.view.eye)
        plan = yield from self.compute("choosing a grasp", work)
        self.set_output("plan", plan)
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
        empty_above, rise = context.profile.gripper.empty_above, UP * self.get_input("height_m")
        had_it = self.senses.closure < empty_above
        yield from _steer(context, sight, "lift", shifted(grasp, rise), 5.0, explore="never")
        yield from fingers_steady(context, 0.5, 0.008, "feeling for slip")
        yield from sighted(context, sight)
        look = partial(lift_evidence, sight.target, rise, sight.view, sight.body(), context.detector)
        evidence, _ = yield from self.compute("looking at the hand", look)
        if evidence in (Evidence.LEFT_BEHIND, Evidence.LOW):
            raise TaskFailed(Reason.EMPTY_GRASP, "The hand came up, and the object is on the table")
        if evidence == Evidence.MISSING or (evidence != Evidence.LIFTED and self.senses.closure > empty_above):
            raise TaskFailed(Reason.DROPPED if had_it else Reason.EMPTY_GRASP, "The hand came up empty")
        context.held, context.request.lifted_at = Held(sight.target.shape, grasp), self.driver.now()
        self.feedback_message = f"fingers at {100 * self.senses.closure:.0f}%, and {evidence.value}"


class Retrace(Leaf):
    """Takes the arm back the way it came, and lets go where it closed. It needs no camera."""

    INPUT_PORTS = {"sight": SIGHT}

    def steps(self) -> Steps[None]:
        trail = self.get_input("sight").trail
        if self.senses.closure > 0.5 and len(trail) > 1 and self.context.request.steps[-1].name == "lift":
            yield from self._back_to(trail.pop())
        yield from move_fingers(self.context, 0.0, "letting go")
        while len(trail) > 1:
            yield from self._back_to(trail.pop())
        yield from self._back_to(trail[0])

    def _back_to(self, q: Array) -> Steps[None]:
        if np.abs(q - self.senses.q).max() > 0.01:
            yield from follow(self.context, [self.senses.q, q], "going back")


def _steer(
    context: Context, sight: HandSight, name: str, goal: Array, tolerance_px: float, solver: str = "svd", **more: object
) -> Steps[None]:
    profile, report = context.profile, StepReport(name)
    context.request.steps.append(report)
    sight.trail.append(context.senses.q)
    usual = {"speed_px_s": 70, "explore_px": 24, "max_step_rad": 0.15, "slack_px": 8}
    settings = Steering().model_copy(update=usual | {"solver": solver, "tolerance_px": tolerance_px} | more)
    joints = active_joints(Step(joints=_GROUP if _GROUP in profile.arm.groups else ()), profile)
    yield from Steerer(context, sight, sight.terms(goal), [HAND], joints, settings, report).run()
    while not context.at_rest():
        yield "braking"
