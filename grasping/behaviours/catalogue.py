"""The nodes that a tree file can name, and the check of a file against them."""

from collections.abc import Collection, Mapping

from py_trees.parsers.behaviour_tree_xml import COMPOSITE_NODES_TAGS, DECORATOR_NODES
from py_trees.ports import PortsMixin
from py_trees.ports_utils import convert_str_to_type

from grasping.behaviours import baselines, driving, gripping, locating, looking, placing, reaching, recovery, servoing
from grasping.behaviours.treefile import Node, TreeFile
from grasping.errors import BadInput, Reason, suggestion

NODES: dict[str, type[PortsMixin]] = {
    node.__name__: node
    for node in (
        looking.SweepHead,
        looking.MapScene,
        looking.HandIsSeen,
        looking.FindHand,
        locating.LocateTarget,
        reaching.ChooseGrasp,
        reaching.MoveToPregrasp,
        reaching.MoveToPose,
        reaching.MoveHandBy,
        reaching.BackOff,
        driving.DriveCloser,
        driving.StepAside,
        servoing.ServoToGrasp,
        gripping.RequireEmptyHand,
        gripping.SetFingers,
        gripping.LetGo,
        gripping.Lift,
        gripping.CheckHeld,
        placing.NoPlace,
        placing.SetDown,
        placing.CheckPlaced,
        recovery.FailedWith,
        recovery.Attempts,
        baselines.UsePercentileDepth,
        baselines.ChooseFixedGrasp,
        baselines.MoveToGrasp,
    )
}
_BUILT_IN = [
    "Sequence",
    "Fallback",
    "Selector",
    "Parallel",
    "SubTree",
    *(kind.__name__ for kind in DECORATOR_NODES.values()),
]
REQUEST_KEYS = ("label", "pixel", "place")
_REASON_PORTS = ("reasons", "final")
_LONGEST_M = 2.0


def check(tree: TreeFile, given: Collection[str]) -> None:
    """Raises `BadInput` for a node that is unknown or wrongly wired. `given` are the keys that the request sets."""
    defaults = {key: value for key, value in tree.trees[tree.main].attrib.items() if key != "ID"}
    _check(tree, tree.root, defaults | {key: f"{{/{key}}}" for key in given}, "", {f"{{/{key}}}" for key in given})


def _check(tree: TreeFile, node: Node, remapped: Mapping[str, str], scope: str, written: set[str]) -> None:
    tag = node.element.tag
    values = {}
    for key, value in node.element.attrib.items():
        if value.count("{") + value.count("}") not in (0, 2) or ("{" in value) != (value[:1] + value[-1:] == "{}"):
            raise BadInput(f"{node.where}: {key}: a key is written as {{name}}, not as '{value}'")
        if key not in ("name", "ID"):
            values[key] = remapped.get(value[1:-1], f"{{{scope}/{value[1:-1]}}}") if value.startswith("{") else value
    if node.is_subtree:
        remapped = dict(tree.trees[node.element.attrib["ID"]].attrib) | values
        scope = f"{scope}/{id(node)}"
    elif tag in NODES:
        _check_ports(node, NODES[tag], values, written)
    elif tag.casefold() not in {*COMPOSITE_NODES_TAGS, *DECORATOR_NODES}:
        raise BadInput(f"{node.where}: unknown node <{tag}>. {suggestion(tag, [*NODES, *_BUILT_IN])}")
    elif not node.children:
        raise BadInput(f"{node.where}: <{tag}> has no children")
    for child in node.children:
        _check(tree, child, remapped, scope, written)


def _check_ports(node: Node, kind: type[PortsMixin], values: Mapping[str, str], written: set[str]) -> None:
    tag, ports = node.element.tag, kind.INPUT_PORTS | kind.OUTPUT_PORTS
    if len(node.children) != (wanted := 2 if kind is recovery.Attempts else 0):
        raise BadInput(f"{node.where}: <{tag}> takes {wanted} children, not {len(node.children)}")
    for name, value in values.items():
        where = f"{node.where}: {tag}.{name}"
        if name not in ports:
            raise BadInput(f"{node.where}: <{tag}> has no port '{name}'. {suggestion(name, ports)}")
        if name in kind.OUTPUT_PORTS:
            if not value.startswith("{"):
                raise BadInput(f"{where}: an output needs a key, such as {{{name}}}")
        elif not value.startswith("{"):
            _check_constant(where, name, value, ports[name].data_type)
        elif value not in written:
            raise BadInput(f"{where}: nothing before this node sets {node.element.get(name)}")
    for name, information in kind.INPUT_PORTS.items():
        if information.required and name not in values:
            raise BadInput(f"{node.where}: <{tag}> needs its port '{name}'")
    written |= {values[name] for name in kind.OUTPUT_PORTS if name in values}


def _check_constant(where: str, name: str, text: str, kind: type) -> None:
    try:
        converted, value = convert_str_to_type(text, kind)
    except ValueError:
        converted = False
    if not converted or kind is object or (kind in (int, float) and not 0 <= value < float("inf")):
        expected = {bool: "true or false", int: "a whole number", float: "a number from 0 up"}.get(kind, "a {key}")
        raise BadInput(f"{where}: '{text}' is not {expected}")
    if name.endswith("_m") and value > _LONGEST_M:
        raise BadInput(f"{where}: {value:g} m is beyond the limit of {_LONGEST_M:g} m. Is it millimetres?")
    for word in text.split() if name in _REASON_PORTS else ():
        if word not in set(Reason):
            raise BadInput(f"{where}: unknown reason '{word}'. {suggestion(word, map(str, Reason))}")
