"""Ports in words: their values for a recording, and their declarations for the manual's page of nodes."""

import inspect
from contextlib import suppress
from pathlib import Path

import numpy as np
from py_trees.behaviour import Behaviour
from py_trees.ports import NoDataAvailable, PortInformation, PortsMixin

from grasping.engine.context import Lifts
from grasping.engine.leaf import CarriedPort
from grasping.geometry.poses import in_metres
from grasping.plugins import Classes
from grasping.tasks.file import Task

_LONGEST = 200
_HEAD = """# Nodes

This page lists every node that a behaviour tree can use. `grasping tree nodes` writes it from the code.
A port takes either a constant or a `{key}` of the blackboard. A port with no default is required, unless it is
[carried](trees.md#ports). [Trees](trees.md) explains how to combine nodes, and how to add your own.
"""


def port_values(node: Behaviour) -> dict[str, str]:
    """The ports that hold something now."""
    values: dict[str, str] = {}
    if isinstance(node, PortsMixin):
        for ports, read in ((node.INPUT_PORTS, node.get_input), (node.OUTPUT_PORTS, node.get_last_output)):
            for name in ports:
                with suppress(NoDataAvailable, TypeError):
                    values |= {} if (value := read(name)) is None else {name: in_words(value)[:_LONGEST]}
    return values


def in_words(value: object) -> str:
    if isinstance(value, Task):
        return value.name or Path(value.source).stem
    if isinstance(value, Lifts):
        return f"{len(value.starts)} so far"
    if isinstance(value, np.ndarray) and value.shape == (4, 4):
        return f"pose at {in_metres(value[:3, 3])}"
    if isinstance(value, float):
        return str(round(value, 9))
    if isinstance(value, list):
        return f"{len(value)} × {type(value[0]).__name__}" if value else "empty"
    return "none" if isinstance(value, tuple) and not value else str(value)


def node_reference(nodes: Classes) -> str:
    parts = [_HEAD]
    for name, node in nodes.items():
        if not issubclass(node, PortsMixin):
            continue
        parts.append(f"## {name}\n\n{inspect.cleandoc(node.__doc__ or '')}\n")
        rows = [
            f"| `{port}` | {direction} | {getattr(about.data_type, '__name__', about.data_type)} "
            f"| {_default(about)} | {about.description} |"
            for direction, ports in (("in", node.INPUT_PORTS), ("out", node.OUTPUT_PORTS))
            for port, about in ports.items()
        ]
        if rows:
            parts.append("\n".join(["| port | way | type | default | meaning |", "|---|---|---|---|---|", *rows, ""]))
    return "\n".join(parts)


def _default(about: PortInformation) -> str:
    if (value := about.default_value) is None:
        return "carried" if isinstance(about, CarriedPort) else ""
    return "empty" if value in ((), [], "") else f"`{str(value).lower()}`"
