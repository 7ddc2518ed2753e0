"""Users' own leaves: from installed packages, and from files. Both are code, and run as they are loaded."""

import hashlib
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from py_trees.ports import PortsMixin

from grasping.errors import BadInput
from grasping.files import read_text

ENTRY_POINTS = "grasping.leaves"

Nodes = Mapping[str, type[PortsMixin]]


def with_plugins(built_in: Nodes, files: Sequence[str | Path]) -> Nodes:
    """`built_in` and every node of the plugins, by the name that a tree uses."""
    nodes = dict(built_in)
    for source, provided in [*_installed(), *((str(file), _from_file(Path(file))) for file in files)]:
        found = _nodes_of(provided)
        if not found:
            raise BadInput(f"{source}: it defines no subclass of grasping.Leaf")
        for node in found:
            if nodes.setdefault(node.__name__, node) is not node:
                raise BadInput(f"{source}: there is already a node named {node.__name__}")
    return nodes


def blame(error: BaseException, file: str) -> str:
    """The error in a line, with the last line of `file` that led to it."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    if isinstance(error, SyntaxError) and error.filename == file:
        return f"{file}: line {error.lineno}: {error.msg}"
    return f"{file}: {f'line {lines[-1]}: ' if lines else ''}{type(error).__name__}: {error}"


def _installed() -> Iterator[tuple[str, object]]:
    for point in entry_points(group=ENTRY_POINTS):
        source = f"entry point {point.name} = {point.value}"
        try:
            yield source, point.load()
        except Exception as error:
            raise BadInput(blame(error, source)) from None


def _from_file(path: Path) -> ModuleType:
    text = read_text(path)
    name = "grasping_plugin_" + hashlib.sha256(f"{path.resolve()}{text}".encode()).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            with warnings.catch_warnings():  # py_trees keeps a register of its own, which is not used here
                warnings.filterwarnings("ignore", "Ports class tag")
                exec(compile(text, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            raise BadInput(blame(error, str(path))) from None
    return sys.modules[name]


def _nodes_of(provided: object) -> list[type[PortsMixin]]:
    """A node itself, or the public ones that a module defines."""
    things = [provided]
    if isinstance(provided, ModuleType):
        public = (thing for name, thing in vars(provided).items() if not name.startswith("_"))
        things = [thing for thing in public if getattr(thing, "__module__", None) == provided.__name__]
    return [thing for thing in things if isinstance(thing, type) and issubclass(thing, PortsMixin)]
