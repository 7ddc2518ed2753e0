"""Chooses what draws PyBullet's world: our OpenGL renderer where that loads, and else one of PyBullet's own."""

import os
from collections.abc import Mapping

from grasping.drivers.sim.opengl.canvas import obstacle
from grasping.drivers.sim.opengl.stage import OpenGLStage
from grasping.drivers.sim.physics import Prop, Stage
from grasping.errors import BadInput, RobotFault, suggestion

CHOICES = ("auto", "opengl", "egl", "tiny")


def wanted_renderer() -> str:
    if (wanted := os.environ.get("GRASPING_RENDERER", "auto").casefold()) not in CHOICES:
        raise BadInput(f"GRASPING_RENDERER: unknown renderer '{wanted}'. {suggestion(wanted, CHOICES)}")
    return wanted


def uses_opengl() -> bool:
    if (wanted := wanted_renderer()) == "opengl" and obstacle():
        raise RobotFault(f"OpenGL does not load ({obstacle()}). Install Mesa's EGL, or unset GRASPING_RENDERER.")
    return wanted in ("auto", "opengl") and not obstacle()


def new_stage(props: Mapping[str, Prop], light: tuple[float, float, float]) -> Stage:
    if uses_opengl():
        return OpenGLStage(props, light)
    from grasping.drivers.sim.bullet.stage import BulletStage

    return BulletStage(props, light)
