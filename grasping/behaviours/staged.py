"""The leaves of Ardón's sequence, in which the base and then the arm move in turn."""

import numpy as np

from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import CAMERA_PATIENCE_S, Progress, follow, stale_camera
from grasping.behaviours.reaching import PLAN
from grasping.behaviours.recognising import MODEL_TARGET
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, length, pose, rotation
from grasping.planning.ik import nearest_posture
from grasping.planning.path import plan_path
from grasping.servo.gain import AdaptiveGain
from grasping.servo.gaze import GazeTask
from grasping.servo.joints import JointTask


class ServoBase(Leaf):
    """Servos the base alone to its planned place before the tracked target."""

    INPUT_PORTS = {
        "target": MODEL_TARGET,
        "plan": PLAN,
        "tolerance_m": port(float, "The position error at which it stops.", 0.004),
        "tolerance_deg": port(float, "The heading error at which it stops.", 1.0),
        "gain_near": port(float, "The gain at zero error, per second.", 2.5),
        "gain_far": port(float, "The gain at large errors, per second.", 1.0),
    }

    def steps(self) -> Steps[None]:
        context, senses, target, plan = self.context, self.senses, self.get_input("target"), self.get_input("plan")
        if not context.request.base_helps or plan.posture is None:
            return
        planned = pose((*plan.posture[:2], 0.0), rotation(UP * plan.posture[2]))
        kinematics, progress = senses.kinematics, Progress(context)
        gain = AdaptiveGain(self.get_input("gain_near"), self.get_input("gain_far"), 30.0)
        while True:
            if view := senses.look(tags=False):
                target.observe(view, senses.body_in(view))
            if target.gone:
                raise TaskFailed(Reason.TARGET_LOST, "The object is not where it was")
            if senses.frame_age() > CAMERA_PATIENCE_S:
                raise stale_camera(context)
            goal = target.carried_level(planned)
            turn = (np.arctan2(goal[1, 0], goal[0, 0]) - senses.q[2] + np.pi) % (2 * np.pi) - np.pi
            distance = length(goal[:2, 3] - senses.q[:2])
            if distance < self.get_input("tolerance_m") and abs(np.degrees(turn)) < self.get_input("tolerance_deg"):
                return
            if senses.is_stale():
                progress.restart()
            else:
                progress.check(distance + 0.2 * abs(turn))
                task = JointTask(np.array([*goal[:2, 3], senses.q[2] + turn, *senses.q[3:]]), gain=gain(distance))
                task.weight = 1.0 * kinematics.mask(kinematics.base)
                tasks = [task, GazeTask(target.shape.centre[None], leeway=0.1, head_only=True)]
                context.move(tasks, kinematics.mask(kinematics.base, kinematics.head), context.obstacles())
            yield f"{1e3 * distance:.0f} mm and {abs(np.degrees(turn)):.0f}° to go"


class MoveArmIntoView(Leaf):
    """Takes the arm to before the grasp by the encoders alone, from wherever the base stands."""

    INPUT_PORTS = {"target": MODEL_TARGET, "plan": PLAN}

    def steps(self) -> Steps[None]:
        context, target, plan, q = self.context, self.get_input("target"), self.get_input("plan"), self.senses.q
        collisions, obstacles = context.collisions(), context.obstacles()
        context.request.goal = target.carried(plan.grasp.world_T_tool, self.driver.now())
        before = target.carried(plan.grasp.backed_off(plan.standoff), self.driver.now())
        goal = nearest_posture(collisions.kinematics, before, np.append(q[:3], plan.path[-1][3:]))
        if goal is None:
            raise TaskFailed(Reason.UNREACHABLE, "From here the arm cannot come before the object")
        path = yield from self.compute("planning", lambda: plan_path(collisions, obstacles, q, goal, 0.0))
        if path is None:
            raise TaskFailed(Reason.NO_PATH, "No clear path takes the arm before the object")
        self.driver.grip(plan.closure)
        yield from follow(context, path, "moving")
