"""Reads a tree's XML, with its includes. It loads no leaf, so it is quick."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from grasping.errors import BadInput, suggestion
from grasping.files import Element, check_version, read_xml
from grasping.resources import find

MAX_DEPTH = 60
MAX_NODES = 5000
MAX_INCLUDES, MAX_INCLUDE_DEPTH = 500, 20
FILE_PORTS = {"RunTask": "file", "PerformMotion": "plan", "ServoToView": "plan"}  # relative to the tree's file


@dataclass(frozen=True)
class Node:
    """A node with its subtrees filled in: a `SubTree` has that tree's root as its one child."""

    element: Element
    file: Path
    children: tuple["Node", ...]

    @property
    def where(self) -> str:
        return f"{self.file}: line {self.element.line}"

    @property
    def is_subtree(self) -> bool:
        return self.element.tag.casefold() == "subtree"

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


@dataclass(frozen=True)
class TreeFile:
    main: str
    trees: dict[str, Element]
    root: Node

    def uses(self, tag: str) -> bool:
        return any(node.element.tag.casefold() == tag.casefold() for node in self.root.walk())


def read_tree(name: str | Path, main: str | None = None) -> TreeFile:
    """A built-in tree or a file. `main` overrides the file's `main_tree_to_execute`."""
    path = find("tree", name)
    document = read_xml(path)
    trees: dict[str, tuple[Element, Path]] = {}
    _collect(document, path, trees, (path.resolve(),), {path.resolve()})
    own = [tree.attrib["ID"] for tree in document.findall("BehaviorTree")]
    main = main or document.get("main_tree_to_execute") or (own[0] if len(own) == 1 else None)
    if main is None:
        raise BadInput(f"{path}: <root> needs main_tree_to_execute, naming one <BehaviorTree>")
    count = 0

    def subtree(identity: str, where: str, inside: tuple[str, ...], depth: int) -> Node:
        if identity not in trees:
            raise BadInput(f"{where}: there is no tree '{identity}'. {suggestion(identity, trees)}")
        if identity in inside:
            raise BadInput(f"{where}: the subtrees form a cycle: {' > '.join((*inside, identity))}")
        tree, file = trees[identity]
        return node(_children(tree)[0], file, (*inside, identity), depth)

    def node(element: Element, file: Path, inside: tuple[str, ...], depth: int) -> Node:
        nonlocal count
        count += 1
        if depth > MAX_DEPTH or count > MAX_NODES:
            raise BadInput(f"{path}: beyond the limit of {MAX_DEPTH} levels or {MAX_NODES} nodes")
        port = FILE_PORTS.get(element.tag, "")
        if port and (beside := file.parent / element.get(port, "").replace("\\", "/")).is_file():
            element.set(port, str(beside.resolve()))
        if element.tag.casefold() == "subtree":
            return Node(
                element, file, (subtree(element.get("ID", ""), f"{file}: line {element.line}", inside, depth + 1),)
            )
        return Node(element, file, tuple(node(child, file, inside, depth + 1) for child in _children(element)))

    root = subtree(main, f"{path}: main_tree_to_execute", (), 0)
    return TreeFile(main, {identity: tree for identity, (tree, _) in trees.items()}, root)


def _children(element: Element) -> list[Element]:
    return [child for child in element if isinstance(child, Element)]


def _collect(
    document: Element, path: Path, trees: dict[str, tuple[Element, Path]], chain: tuple[Path, ...], done: set[Path]
) -> None:
    if document.tag != "root":
        raise BadInput(f"{path}: the outermost element is <{document.tag}>, not <root>")
    check_version(path, document.get("version", "1").strip(), 1)
    for element in _children(document):
        where = f"{path}: line {element.line}"
        if element.tag == "BehaviorTree":
            identity = element.get("ID")
            if not identity or identity in trees or len(element) != 1:
                raise BadInput(f"{where}: a <BehaviorTree> needs an ID of its own and exactly one child")
            trees[identity] = element, path
        elif element.tag == "Include":
            beside = path.parent / element.get("file", "").replace("\\", "/")
            if "tree" not in element.attrib and not beside.is_file():
                raise BadInput(f'{where}: <Include> needs file="a file beside this one" or tree="a built-in tree"')
            included = find("tree", element.get("tree") or beside).resolve()
            if included in chain:
                raise BadInput(f"{where}: including {included.name} forms a cycle")
            if len(chain) > MAX_INCLUDE_DEPTH or len(done) > MAX_INCLUDES:
                raise BadInput(f"{where}: beyond the limit of {MAX_INCLUDES} includes, {MAX_INCLUDE_DEPTH} deep")
            if included not in done:
                done.add(included)
                _collect(read_xml(included), included, trees, (*chain, included), done)
        elif element.tag != "TreeNodesModel":  # Groot's palette
            raise BadInput(
                f"{where}: unknown element <{element.tag}>. {suggestion(element.tag, ['BehaviorTree', 'Include'])}"
            )


def outline(node: Node, prefix: str = "", below: str = "") -> Iterator[str]:
    """The tree as lines of text."""
    settings = dict(node.element.attrib)
    title = [node.element.tag, settings.pop("ID", ""), f'"{settings.pop("name")}"' if "name" in settings else ""]
    yield prefix + " ".join(filter(None, title)) + "".join(f"  {key}={value}" for key, value in settings.items())
    for child in node.children:
        last = child is node.children[-1]
        yield from outline(child, below + ("└─ " if last else "├─ "), below + ("   " if last else "│  "))
