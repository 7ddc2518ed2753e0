"""The leaf that plans a grasp of a known object with the whole body."""

from dataclasses import replace
from functools import partial

from grasping.behaviours.leaf import Leaf, Steps, port
from grasping.behaviours.reaching import PLAN
from grasping.behaviours.recognising import MODEL_TARGET
from grasping.geometry.poses import inverse
from grasping.planning.hand import CLOSURES, measure_hand
from grasping.planning.model_grasps import model_grasps, skewed
from grasping.planning.whole_body import WholeBody

_SYMMETRY_STEP_DEG = 12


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
        collisions, upright = context.collisions(), target.upright
        hand, turns = measure_hand(collisions.kinematics), target.known.symmetries(_SYMMETRY_STEP_DEG)
        grasps = model_grasps(target.name, target.known, target.model, hand, context.profile.gripper.payload_kg)
        copies = [[replace(one, world_T_tool=upright @ turn @ one.world_T_tool) for turn in turns] for one in grasps]
        if not target.known.round and not target.known.grasp:
            copies = [[askew for one in row for askew in skewed(one, target.shape.base)] for row in copies]
        mass = target.known.mass or context.profile.gripper.payload_kg or 0.0
        scene = collisions, context.obstacles(with_target=False), target.shape
        planner = WholeBody(*scene, self.get_input("distance_m"), self.get_input("lift_m"), mass)
        drive, tried = self.get_input("drive") and not context.base_locked, list(context.request.tried)
        choose = partial(planner.choose, q, copies, drive, tried, self.get_input("together"))
        plan = yield from self.compute("choosing a posture", choose)
        target.world_T_planned, context.request.base_helps = upright, drive
        if context.profile.gripper.open_close_only:
            self.senses.fingers_stop_at = CLOSURES[hand.level(plan.grasp.width)]
        aim = inverse(upright) @ plan.grasp.world_T_tool
        context.request.aims = [turn @ aim for turn in target.known.symmetries(0.1)]
        self.set_output("plan", plan)
        self.feedback_message = plan.grasp.in_words
