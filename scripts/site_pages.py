"""MkDocs hooks: the README becomes the first page, the reference comes from the code, and linked sources are copied."""

import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
from mkdocs.structure.files import File
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from grasping.bench.suite import Suite
from grasping.cli import app
from grasping.drivers.sim.scene import Scene
from grasping.errors import ADVICE
from grasping.robot.profile import Profile
from grasping.tasks.file import Task

ROOT = Path(__file__).parents[1]
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", Path: "a path"}
_OUTSIDE = re.compile(r"\]\(\.\./(?!README)([^)#]+)")


def on_files(files: Any, config: Any) -> Any:
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    pages = {"index.md": readme, "flags.md": flags(), "keys.md": keys(), "reasons.md": reasons()}
    linked = {name for page in ROOT.glob("docs/*.md") for name in _OUTSIDE.findall(page.read_text(encoding="utf-8"))}
    pages |= {f"source/{name}.txt": (ROOT / name).read_text(encoding="utf-8") for name in linked}
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _OUTSIDE.sub(r"](source/\1.txt", markdown).replace("](../README.md", "](index.md")


def flags() -> str:
    def described(command: Any, name: str, parent: Any) -> Iterator[str]:
        context = command.context_class(command, info_name=name, parent=parent, terminal_width=100)
        if not (parts := getattr(command, "commands", {})):
            yield f"## {context.command_path}\n\n```text\n{command.get_help(context)}\n```"
        for word, part in parts.items():
            yield from described(part, word, context)

    return "\n\n".join(["# Every flag", *described(typer.main.get_command(app), "grasping", None)])


def keys() -> str:
    formats = {"A robot's profile": Profile, "A scene": Scene, "A suite": Suite, "A task": Task}
    parts = [f"## {title}\n\n" + "\n\n".join(_tables(model, "", ())) for title, model in formats.items()]
    return "\n\n".join(["# Every file key", "Lengths are in metres, unless a key's name says otherwise.", *parts])


def _tables(model: type[BaseModel], path: str, above: tuple[type, ...]) -> Iterator[str]:
    rows, inner = [], []
    for name, field in model.model_fields.items():
        if tables := [each for each in _models(field.annotation) if each not in (model, *above)]:
            inner.append((tables[0], f"{path}.{name}".lstrip(".")))
        else:
            rows.append(f"| `{name}` | {_kind(field.annotation)} | {_default(field)} |")
    yield from [f"### {path}"] * bool(path)
    yield inspect.cleandoc(model.__dict__.get("__doc__") or "")
    yield "\n".join(["| Key | Value | Default |", "|---|---|---|", *rows]) * bool(rows)
    for table, name in inner:
        yield from _tables(table, name, (model, *above))


def _kind(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return " or ".join(f"`{each}`" for each in parts)
    if origin is Annotated:
        return _kind(parts[0])
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(_kind(each) for each in parts if each is not NoneType))
    if origin in (tuple, list):
        return "a list" if origin is list or ... in parts else f"a list of {len(parts)}"
    return _KINDS.get(origin or annotation, "a table")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "" if value in (None, (), {}, "") else f"`{json.dumps(value, default=str)}`"


def _models(annotation: Any) -> list[type[BaseModel]]:
    if parts := get_args(annotation):
        return [model for part in parts for model in _models(part)]
    return [annotation] if isinstance(annotation, type) and issubclass(annotation, BaseModel) else []


def reasons() -> str:
    rows = "\n".join(f"| `{reason}` | {advice} |" for reason, advice in ADVICE.items())
    lead = "[Commands](commands.md#reasons) says what each means. A failure's message ends with this advice."
    return f"# Every reason\n\n{lead}\n\n| Reason | What to try |\n|---|---|\n{rows}\n"
