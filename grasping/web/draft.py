"""The task that is being edited: its history, and the file that it saves to."""

import os
from contextlib import suppress
from itertools import count
from pathlib import Path

from grasping.errors import BadInput
from grasping.resources import cache_folder, find, shipped
from grasping.tasks.file import Task, load_task, save_task

_MOST_UNDOS = 200


def opened(name: str | None) -> tuple[Task | None, Path]:
    """The task, unless it is a new one, and where it saves to. A shipped task saves to a copy."""
    if name is None:
        return None, _own("task")
    path = Path(os.path.expanduser(name))
    if path.suffix.casefold() == ".toml" and not os.path.lexists(path):
        if not path.parent.is_dir():
            raise BadInput(f"{path}: there is no folder {path.parent}")
        return None, _own(path.stem) if _is_shipped(path) else path
    path = find("task", name)
    return load_task(path), _own(path.stem) if _is_shipped(path) else path


class Draft:
    """`revision` counts the changes. A file is replaced only while it holds what was last read from it or saved."""

    def __init__(self, task: Task, path: Path) -> None:
        self.task = self._saved = task
        self.path, self._on_disk = path, _contents(path)
        self.revision = 0
        self.past: list[Task] = []
        self.future: list[Task] = []

    @property
    def unsaved(self) -> bool:
        return self.task is not self._saved

    def change(self, task: Task) -> None:
        self.past, self.future = [*self.past, self.task][-_MOST_UNDOS:], []
        self.task, self.revision = task, self.revision + 1

    def undo(self) -> None:
        self._travel(self.past, self.future)

    def redo(self) -> None:
        self._travel(self.future, self.past)

    def save(self, name: str) -> None:
        """`name` is the present file's, or that of a new one beside it."""
        path = self.path
        if name != path.name:
            if not name.strip(". ") or not name.isprintable() or {"/", "\\"} & set(name):
                raise BadInput(f"'{name}': give a file's name, without a folder")
            path = path.with_name(name if name.casefold().endswith(".toml") else f"{name}.toml")
        if path != self.path and os.path.lexists(path):
            raise BadInput(f"{path}: there is such a file already. Give another name")
        try:
            if _contents(path) not in (None, self._on_disk):
                raise BadInput(f"{path}: something else has changed this file. Give another name, to keep both")
            save_task(self.task, path.resolve())
        except OSError as error:
            raise BadInput(f"{path}: {str(error.strerror).lower()}") from None
        self.path, self._on_disk, self._saved = path, _contents(path), self.task

    def rescue(self) -> Path:
        """Saves to a side file: beside the task's own, or else in the cache."""
        stem = f"{self.path.stem}.unsaved"
        with suppress(OSError):
            save_task(self.task, path := _vacant(self.path.parent, stem))
            return path
        save_task(self.task, path := _vacant(cache_folder(), stem))
        return path

    def _travel(self, source: list[Task], sink: list[Task]) -> None:
        if source:
            sink.append(self.task)
            self.task, self.revision = source.pop(), self.revision + 1


def _is_shipped(path: Path) -> bool:
    return path.resolve().parent in {task.resolve().parent for task in shipped("task").values()}


def _own(stem: str) -> Path:
    return _vacant(Path.home() if _is_shipped(Path(stem)) else Path(), stem)


def _vacant(folder: Path, stem: str) -> Path:
    paths = (folder / (f"{stem}-{number}.toml" if number > 1 else f"{stem}.toml") for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _contents(path: Path) -> bytes | None:
    return path.read_bytes() if os.path.exists(path) else None
