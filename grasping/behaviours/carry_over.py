"""Leaves for an object that an earlier request picked up, with which the robot may have driven elsewhere."""

from dataclasses import replace

import numpy as np

from grasping.behaviours.ports import ANY_TARGET
from grasping.engine.leaf import Leaf, Steps
from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import UP, pose, rotation, transform
from grasping.perception.scene.target import Target


class RequireHeld(Leaf):
    """Refuses to go on unless the hand still holds what it lifted."""

    def steps(self) -> Steps[None]:
        context = self.context
        if context.held is None:
            raise TaskFailed(Reason.HAND_EMPTY, "The hand holds nothing")
        if context.has_lost_hold():
            context.held = None
            raise TaskFailed(Reason.DROPPED, "The object has left the hand")
        yield from ()


class RecallHeld(Leaf):
    """Makes what the hand holds the target of a new map. It is to stand facing the robot as it did before."""

    OUTPUT_PORTS = {"target": ANY_TARGET}

    def steps(self) -> Steps[None]:
        context, held, scene, before = self.context, self.context.held, self.context.scene, self.context.target
        if held is None or before is None:
            raise TaskFailed(Reason.HAND_EMPTY, "The hand holds nothing that it has seen")
        if scene is None or not scene.supports:
            raise TaskFailed(Reason.NO_TABLE, "No table is in view")
        turn = self.senses.kinematics.pose()[:3, :3] @ held.world_T_tool[:3, :3].T
        move = pose(rotation=rotation(UP * np.arctan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1])))
        move[:3, 3] = held.shape.base - move[:3, :3] @ held.shape.base
        surface, solid = (transform(move, points) for points in (held.shape.surface, held.shape.solid))
        shape = replace(held.shape, surface=surface, solid=solid)
        context.held = replace(held, shape=shape, world_T_tool=move @ held.world_T_tool)
        thing = replace(before.found, shape=shape, seen=None)
        self.set_output("target", Target(thing, scene.supports[0], scene.obstacles))
        yield from ()
