"""A node's ports in a few words each, for a person to read."""

from contextlib import suppress
from pathlib import Path

import numpy as np
from py_trees.behaviour import Behaviour
from py_trees.ports import NoDataAvailable, PortsMixin

from grasping.behaviours.hand_sight import HandSight
from grasping.geometry.poses import Array
from grasping.perception.tracking import Target
from grasping.planning.overhead import Overhead
from grasping.planning.selection import Plan
from grasping.tasks.file import Task

_LONGEST = 200


def port_values(node: Behaviour) -> dict[str, str]:
    """The ports that hold something now."""
    values = {}
    if isinstance(node, PortsMixin):
        for ports, read in ((node.INPUT_PORTS, node.get_input), (node.OUTPUT_PORTS, node.get_last_output)):
            for name in ports:
                with suppress(NoDataAvailable, TypeError):
                    values[name] = in_words(read(name))[:_LONGEST]
    return values


def in_words(value: object) -> str:
    if isinstance(value, Target):
        shape, detection = value.shape, value.found.detection
        size = f"{1e3 * shape.width:.0f} × {1e3 * shape.height:.0f} mm"
        return f"{detection.label} ({detection.score:.2f}), {size}, at {_point(shape.base)}"
    if isinstance(value, Plan):
        return (
            f"grasp at {_point(value.grasp.world_T_tool[:3, 3])}, along {_point(value.grasp.approach)}, "
            f"{1e3 * value.grasp.width:.0f} mm across; {len(value.path)} waypoints"
        )
    if isinstance(value, Task):
        return value.name or Path(value.source).stem
    if isinstance(value, Overhead):
        return f"from above, {1e3 * value.grasp[2, 3]:.0f} mm over the table, fingers at {100 * value.closure:.0f}%"
    if isinstance(value, HandSight):
        return f"focal length {value.view.camera.fx:.0f} px, {value.view.eye[2]:.2f} m above the table"
    if isinstance(value, np.ndarray) and value.shape == (4, 4):
        return f"pose at {_point(value[:3, 3])}"
    if isinstance(value, list):
        return f"{len(value)} × {type(value[0]).__name__}" if value else "empty"
    return "none" if isinstance(value, tuple) and not value else str(value)


def _point(values: Array) -> str:
    return "(" + ", ".join(f"{value:z.3f}" for value in values) + ")"
