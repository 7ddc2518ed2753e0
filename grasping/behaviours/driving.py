"""Leaves that move the base. Where it is locked, or cannot help, the failure that led here stands."""

from grasping.behaviours.context import Context
from grasping.behaviours.leaf import Leaf, Steps
from grasping.behaviours.motions import follow
from grasping.behaviours.reaching import TARGET, ChooseGrasp
from grasping.errors import Reason, TaskFailed
from grasping.planning.stance import drive_closer, step_aside


def _no_help(context: Context) -> TaskFailed:
    return context.request.failure or TaskFailed(Reason.UNREACHABLE, "The base has no better place to go")


class DriveCloser(Leaf):
    """Drives the base until the target lies in the arm's best reach."""

    INPUT_PORTS = {"target": TARGET}

    def steps(self) -> Steps[None]:
        context, q = self.context, self.senses.q
        if context.base_locked:
            raise _no_help(context)
        scene = context.collisions(), context.obstacles(), q, self.get_input("target").shape.base
        stance = yield from self.compute("planning", lambda: drive_closer(*scene))
        if stance is None:
            raise _no_help(context)
        yield from follow(context, [q, stance], "driving")


class StepAside(ChooseGrasp):
    """Chooses a grasp as ChooseGrasp would from a little closer or to one side, and drives the base there."""

    def steps(self) -> Steps[None]:
        context, q = self.context, self.senses.q
        if context.base_locked:
            raise _no_help(context)
        scene, selector = (context.collisions(), context.obstacles(), q), self._selector()
        plan = yield from self.compute("trying other places", lambda: step_aside(*scene, selector()))
        if plan is None:
            raise _no_help(context)
        yield from follow(context, [q, plan.path[0]], "driving")
        self._announce(plan)
