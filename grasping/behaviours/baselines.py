"""Leaves that only the baseline trees use."""

import numpy as np

from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.motions import glide
from grasping.behaviours.reaching import PLAN, TARGET
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import pose
from grasping.perception.percentile import by_percentile
from grasping.perception.tracking import Target
from grasping.planning.candidates import Grasp, orientation
from grasping.planning.fixed import plan_fixed


class UsePercentileDepth(Leaf):
    """Replaces the target's fitted shape with Pereira's estimate: the 25th percentile of its box's depths."""

    INPUT_PORTS = {"target": TARGET, "advance_m": port(float, "From that surface point to the presumed centre.", 0.035)}
    OUTPUT_PORTS = {"estimate": port(Target, "The target, placed that way.")}

    def steps(self) -> Steps[None]:
        target = self.get_input("target")
        found = by_percentile(target.found, self.get_input("advance_m"))
        if found is None:
            raise TaskFailed(Reason.NOT_FOUND, "The object's box holds no depth")
        self.context.request.target = Target(found, target.table, target.others)
        self.set_output("estimate", self.context.request.target)
        yield from ()


class ChooseFixedGrasp(Leaf):
    """One of two fixed hand orientations: level if the target's centre is high enough, and angled if not."""

    INPUT_PORTS = {
        "target": TARGET,
        "split_m": port(float, "The height of the centre that divides the two.", 0.04),
        "yaw_deg": port(float, "The approach's direction, to the left of straight ahead.", 45.0),
        "level_deg": port(float, "How far the level hand dips, so that the forearm clears the table.", 22.0),
        "angled_deg": port(float, "How far the angled hand dips.", 45.0),
        "lowest_level_m": port(float, "The least height of a level grasp.", 0.062),
        "lowest_angled_m": port(float, "The least height of an angled grasp.", 0.052),
        "distance_m": port(float, "From the pregrasp to the object.", 0.08),
    }
    OUTPUT_PORTS = {"plan": PLAN}

    def steps(self) -> Steps[None]:
        shape, base = self.get_input("target").shape, self.senses.kinematics.base_pose()
        level = shape.height / 2 > self.get_input("split_m")
        turn = orientation(
            *np.radians([self.get_input("yaw_deg"), self.get_input("level_deg" if level else "angled_deg")])
        )
        height = max(shape.height / 2, self.get_input("lowest_level_m" if level else "lowest_angled_m"))
        grasp = Grasp(pose(shape.base + (0, 0, height), base[:3, :3] @ turn), shape.width, shape.width / 2, 1.0)
        scene = self.context.collisions(), self.context.obstacles(), self.senses.q, grasp, self.get_input("distance_m")
        self.set_output("plan", (yield from self.compute("planning", lambda: plan_fixed(*scene))))


class MoveToGrasp(Leaf):
    """Moves straight onto the planned grasp by the encoders alone."""

    INPUT_PORTS = {"plan": PLAN}

    def steps(self) -> Steps[None]:
        plan, obstacles = self.get_input("plan"), self.context.obstacles(with_target=False)
        yield from glide(self.context, plan.grasp.backed_off(plan.standoff), obstacles, "lining up")
        yield from glide(self.context, plan.grasp.world_T_tool, obstacles, "approaching", tolerance=0.003)
