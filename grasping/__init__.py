"""A grasp skill for badly calibrated robots.

from grasping import Grasper

with Grasper() as robot:
    print(robot.grasp_object("cup"))
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from grasping.errors import BadInput, GraspingError, Reason, RobotFault

if TYPE_CHECKING:
    from grasping.grasper import Grasper, Result

__all__ = ["BadInput", "Grasper", "GraspingError", "Reason", "Result", "RobotFault"]


def __getattr__(name: str) -> Any:
    """Loads the API on first use, so that `grasping --help` does not pay for it."""
    if name in __all__:
        return getattr(import_module("grasping.grasper"), name)
    raise AttributeError(f"module 'grasping' has no attribute '{name}'")
