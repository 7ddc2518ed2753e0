"""The finished measurements, one JSON line each, with the commit of the code that gave them."""

import json
import subprocess
import sys
from pathlib import Path
from threading import Lock
from typing import Any

from catalogue import ROOT, Entry

from grasping.files import write_atomically

# What decides a figure. The catalogue and the tables do not: each line has its own command.
CODE = ["grasping", "robots", "trees", "tasks", "plans", "benchmarks", "ros2", "constraints.txt", "scripts"]
CODE += [":!scripts/figures", ":!scripts/pictures.py", ":!scripts/site_pages.py"]


def code_commit(may_be_changed: bool = False) -> str:
    """The last one that changed the code."""

    def git(*words: str) -> str:
        return subprocess.run(["git", *words, "--", *CODE], cwd=ROOT, capture_output=True, text=True, check=True).stdout

    if (changed := git("status", "--porcelain")) and not may_be_changed:
        sys.exit(f"Figures belong to a commit, so commit these first:\n{changed}")
    return git("log", "-1", "--format=%H")[:7]


class Record:
    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, Lock()
        text = path.read_text(encoding="utf-8") if path.exists() else ""
        self.lines = {line["name"]: line for line in map(json.loads, text.splitlines())}

    def keep_only(self, commit: str) -> None:
        self.lines = {name: line for name, line in self.lines.items() if line["commit"] == commit}

    def result(self, entry: Entry) -> Any:
        line = self.lines.get(entry.name)
        return line["result"] if line and line["command"] == entry.command else None

    def add(self, entry: Entry, commit: str, result: Any) -> None:
        with self._lock:
            self.lines[entry.name] = {"name": entry.name, "commit": commit, "command": entry.command, "result": result}
            text = "".join(f"{json.dumps(self.lines[name], ensure_ascii=False)}\n" for name in sorted(self.lines))
            write_atomically(self._path, text.encode())
