"""A grasp skill for badly calibrated robots.

from grasping import Grasper

with Grasper() as robot:
    print(robot.grasp_object("cup"))
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from grasping.errors import BadInput, GraspingError, Reason, RobotFault, TaskFailed
from grasping.extras import settle_boost

if TYPE_CHECKING:
    from grasping.behaviours.leaf import Condition, Leaf, port
    from grasping.grasper import Grasper, Result

__all__ = [
    "BadInput",
    "Condition",
    "Grasper",
    "GraspingError",
    "Leaf",
    "Reason",
    "Result",
    "RobotFault",
    "TaskFailed",
    "port",
]

settle_boost()


def __getattr__(name: str) -> Any:
    """Loads the API on first use, so that `grasping --help` does not pay for it."""
    if name in __all__:
        home = "grasping.grasper" if name in ("Grasper", "Result") else "grasping.behaviours.leaf"
        return getattr(import_module(home), name)
    raise AttributeError(f"module 'grasping' has no attribute '{name}'")
