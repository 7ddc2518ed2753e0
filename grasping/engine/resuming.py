"""What a request may take over from one that was stopped, also across a failed link."""

import math
from typing import Any

import numpy as np

from grasping.engine.context import Context

_CARRIED_OVER = ("target", "opening", "lifts", "tried")
_AT_REST_RAD, _BRAKING_RAD, _BRAKING_M = 0.05, 0.25, 0.06
_SAME_GRIP = 0.05


def carried_over(context: Context) -> dict[str, Any]:
    """What the last request knew of its object."""
    return {key: context.latest[key] for key in _CARRIED_OVER if key in context.latest}


def forget_released(context: Context) -> None:
    """Between two requests, another program may have opened the hand."""
    if context.senses.closure < context.last_closure - _SAME_GRIP:
        context.held = None


def is_mid_grasp(context: Context) -> bool:
    senses = context.senses
    if context.cut_off_at is None or context.held or context.scene is None:
        return False
    senses.update()
    base, arm = senses.kinematics.base, senses.kinematics.arm
    moved = np.abs((senses.q - context.cut_off_at + np.pi) % math.tau - np.pi)
    is_out = np.abs((senses.q[arm] - context.profile.poses["rest"] + np.pi) % math.tau - np.pi).max() > _AT_REST_RAD
    return bool(is_out and moved.max() < _BRAKING_RAD and moved[base].max(initial=0.0) < _BRAKING_M)


def take_over(context: Context, before: Context) -> None:
    context.cut_off_at, context.scene, context.last_closure = before.cut_off_at, before.scene, before.last_closure
    context.held = before.held if abs(context.senses.closure - before.senses.closure) < _SAME_GRIP else None
    if context.held or is_mid_grasp(context):
        context.latest |= carried_over(before)
        context.senses.kinematics.correct(before.senses.kinematics.correction)
    else:
        context.scene = None
