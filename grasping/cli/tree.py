"""`grasping tree`: look at a behaviour tree without running it."""

from typing import Annotated

import typer

from grasping.cli.options import Json, print_json
from grasping.errors import BadInput, suggestion

app = typer.Typer(help="Work with behaviour trees.", no_args_is_help=True)

TreeName = Annotated[str, typer.Argument(metavar="[TREE]", help="A built-in tree, or an XML file.")]
FORMATS = ("text",)


@app.command()
def show(
    tree: TreeName = "grasp", form: Annotated[str, typer.Option("--format")] = "text", as_json: Json = False
) -> None:
    """Print a tree, with its subtrees filled in."""
    if form.casefold() not in FORMATS:
        raise BadInput(f"--format: unknown format '{form}'. {suggestion(form, FORMATS)}")
    from grasping.behaviours.treefile import outline, read_tree

    text = "\n".join(outline(read_tree(tree).root))
    if as_json:
        print_json({"text": text})
    else:
        print(text)


@app.command()
def check(tree: TreeName = "grasp", as_json: Json = False) -> None:
    """Check a tree's nodes and ports, as a grasp does before anything moves."""
    from grasping.behaviours import catalogue
    from grasping.behaviours.treefile import read_tree

    file = read_tree(tree)
    catalogue.check(file, catalogue.REQUEST_KEYS)
    nodes = len(list(file.root.walk()))
    if as_json:
        print_json({"ok": True, "nodes": nodes})
    else:
        print(f"The tree is sound: {nodes} nodes.")
