"""The manual's page of nodes, written from their docstrings and ports."""

import inspect

from grasping.behaviours.plugins import Nodes

_HEAD = """# Nodes

`grasping tree nodes` writes this page from the nodes' own ports. A port takes a constant or a `{key}`, and one
without a default is required. [Trees](trees.md) says how to join nodes, and how to add your own.
"""


def node_reference(nodes: Nodes) -> str:
    parts = [_HEAD]
    for name, node in nodes.items():
        parts.append(f"## {name}\n\n{inspect.cleandoc(node.__doc__ or '')}\n")
        rows = [
            f"| `{port}` | {direction} | {getattr(about.data_type, '__name__', about.data_type)} "
            f"| {_default(about.default_value)} | {about.description} |"
            for direction, ports in (("in", node.INPUT_PORTS), ("out", node.OUTPUT_PORTS))
            for port, about in ports.items()
        ]
        if rows:
            parts.append("\n".join(["| port | way | type | default | meaning |", "|---|---|---|---|---|", *rows, ""]))
    return "\n".join(parts)


def _default(value: object) -> str:
    return "" if value is None else "empty" if value in ((), [], "") else f"`{str(value).lower()}`"
