"""Leaves that servo on an object's marks: along a taught motion, or to its first or last view."""

from collections import deque
from collections.abc import Callable, Collection, Mapping

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from grasping.engine.leaf import Leaf, Steps, port
from grasping.engine.report import StepReport
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import Array, difference, displaced, length, pose
from grasping.planning.demonstrations.files import MotionPlan, load_plan
from grasping.routines.mark_features import MarkFeatures, checked_plan
from grasping.servo.posture import LimitAvoidance
from grasping.servo.visual import LAWS
from grasping.servo.visual.task import Aspect

CARTESIAN = "cartesian"
_MOST_LAG_M = 0.02  # across the view. The motion's clock slows from half of this on
_PATIENCE_S = 3.0
_APPROACH_M_S, _APPROACH_RAD_S = 0.1, 0.4
_SETTLED_FRAMES = 4

Course = Callable[[float], Aspect]


class ServoToView(Leaf):
    """Brings an object's marks to where a plan starts or ends. The hand carries either the object or the camera."""

    INPUT_PORTS = {
        "plan": port(str, "A file of `grasping demo plan`, relative to the tree's file, or a shipped plan."),
        "law": port(str, "ibvs, hybrid (2½-D) or pbvs.", "ibvs"),
        "end": port(bool, "Go to its last view; if not, to its first.", False),
        "gain": port(float, "Per second.", 3.5),
        "tolerance_px": port(float, "The worst mark's error at which it stops.", 0.6),
    }
    CHOICES: Mapping[str, Collection[str]] = {"law": LAWS}
    FILES = {"plan": checked_plan}

    def steps(self) -> Steps[None]:
        plan = load_plan(self.get_input("plan"))
        course, seconds = _planned(plan)
        sight = MarkFeatures(self.context, plan)
        try:
            yield from self.approach(sight, course(seconds * self.get_input("end")), self.choice("law"))
            self.report(sight, course(seconds * self.get_input("end")))
        finally:
            self.context.display.shown = None

    def approach(self, sight: MarkFeatures, goal: Aspect, law: str, tolerance_px: float | None = None) -> Steps[None]:
        yield from sight.find(goal)
        course, seconds = _straight(sight.model, sight.now(), goal)
        yield from self.follow(sight, course, seconds, law, "approaching")
        yield from self.settle(sight, goal, law, tolerance_px or self.get_input("tolerance_px"))

    def report(self, sight: MarkFeatures, goal: Aspect) -> None:
        misses = np.linalg.norm(sight.pixels_off(goal), axis=1).tolist()
        self.context.report.steps.append(StepReport(type(self).__name__, True, 1.0, max(misses), misses))

    def follow(self, sight: MarkFeatures, course: Course, seconds: float, law: str, doing: str) -> Steps[None]:
        """Its clock waits for an arm that lags, and for marks that are hidden."""
        time, period, moved_at = 0.0, self.context.profile.period, self.driver.now()
        while time < seconds:
            yield from sight.update(blind=law == CARTESIAN)
            wanted = course(time)
            lag = float(np.abs(sight.now().points - wanted.points).max() * wanted.camera_T_object[2, 3])
            rate = float(np.clip(2 - 2 * lag / _MOST_LAG_M, 0, 1))
            moved_at = self.driver.now() if rate > 0.2 else moved_at
            if self.driver.now() - moved_at > _PATIENCE_S:
                raise TaskFailed(Reason.STALLED, f"The arm cannot follow the motion beyond {time:.1f} s")
            time = min(seconds, time + rate * period)
            self._move(sight, law, wanted, course(time))
            yield f"{doing}: {seconds - time:.1f} s to go, {sight.miss_px(wanted):.1f} px off"

    def settle(self, sight: MarkFeatures, goal: Aspect, law: str, tolerance_px: float) -> Steps[None]:
        recent: deque[Array] = deque(maxlen=_SETTLED_FRAMES)
        best, best_at = np.inf, self.driver.now()
        while True:
            if (yield from sight.update()):
                recent.append(sight.pixels_off(goal))
            miss = float(np.linalg.norm(np.mean(recent, axis=0), axis=1).max()) if recent else np.inf
            if len(recent) == _SETTLED_FRAMES and miss < tolerance_px:
                return
            if miss < 0.9 * best:
                best, best_at = miss, self.driver.now()
            elif self.driver.now() - best_at > _PATIENCE_S:
                raise TaskFailed(Reason.STALLED, f"The marks stopped {miss:.1f} px from their places")
            self._move(sight, law, goal, None)
            yield f"settling: {miss:.1f} px off"

    def _move(self, sight: MarkFeatures, law: str, wanted: Aspect, ahead: Aspect | None) -> None:
        context, kinematics = self.context, self.senses.kinematics
        law_task = LAWS["pbvs" if law == CARTESIAN else law]
        gain, period = self.get_input("gain"), context.profile.period
        task = law_task(sight.model, sight.now(), wanted, sight.motion(), gain, ahead, period, _APPROACH_M_S)
        context.move([task, LimitAvoidance()], kinematics.mask(kinematics.arm), context.obstacles(with_target=False))


class PerformMotion(ServoToView):
    """Brings an object's marks to the start of a taught motion, and tracks the plan with feed-forward."""

    INPUT_PORTS = {name: each for name, each in ServoToView.INPUT_PORTS.items() if name != "end"} | {
        "law": port(str, "ibvs, hybrid (2½-D) or pbvs; or cartesian, which replays it by the encoders.", "ibvs")
    }
    CHOICES = {"law": [*LAWS, CARTESIAN]}

    def steps(self) -> Steps[None]:
        plan, law, display = load_plan(self.get_input("plan")), self.choice("law"), self.context.display
        (course, seconds), sight = _planned(plan), MarkFeatures(self.context, plan)
        try:
            yield from self.approach(sight, course(0.0), "ibvs" if law == CARTESIAN else law, 1.5)
            display.performing = True
            yield from self.follow(sight, course, seconds, law, "performing")
            if law != CARTESIAN:
                yield from self.settle(sight, course(seconds), law, self.get_input("tolerance_px"))
            else:
                yield from sight.find(course(seconds))
            self.report(sight, course(seconds))
        finally:
            display.performing, display.shown = False, None


def _planned(plan: MotionPlan) -> tuple[Course, float]:
    from scipy.interpolate import PchipInterpolator  # slow to load, and every grasp loads this file

    times, poses = np.array(plan.times) - plan.times[0], np.array(plan.poses)
    points = PchipInterpolator(times, plan.intrinsics.rays(np.array(plan.pixels))[..., :2])
    places, turns = PchipInterpolator(times, poses[:, :3]), Slerp(times, Rotation.from_rotvec(poses[:, 3:]))
    return lambda time: Aspect(points(time), pose(places(time), turns(time).as_matrix())), float(times[-1])


def _straight(model: Array, start: Aspect, goal: Aspect) -> tuple[Course, float]:
    """Through space, from rest to rest. Straight lines in the image could mean any detour of the object."""
    way = difference(goal.camera_T_object, start.camera_T_object)
    seconds = 1.5 * max(length(way[:3]) / _APPROACH_M_S, length(way[3:]) / _APPROACH_RAD_S, 0.2)
    first, last = (each.points - Aspect.of(model, each.camera_T_object).points for each in (start, goal))

    def course(time: float) -> Aspect:
        share = (3 - 2 * time / seconds) * (time / seconds) ** 2
        aspect = Aspect.of(model, displaced(start.camera_T_object, share * way))
        return Aspect(aspect.points + first + share * (last - first), aspect.camera_T_object)

    return course, seconds
