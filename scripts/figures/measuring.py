"""Runs one entry of the catalogue. It raises `RuntimeError` if that cannot be done."""

import os
import re
import shlex
import shutil
import subprocess
from collections import Counter, defaultdict
from contextlib import closing
from csv import DictReader
from pathlib import Path
from statistics import median
from threading import RLock
from typing import Any

from catalogue import ROOT, Entry

from grasping.bench.rows import ROUND, Journal, Row
from grasping.bench.summary import failure_reason

PROGRAMS = {"grasping": ".venv/bin/grasping", "python": ".venv/bin/python", "pytest": ".venv/bin/pytest"}
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1")
# Shipped robots with one change: for each file, a pattern and what takes its place.
VARIANTS = {
    "BARE_MBOT": (
        "mbot",
        {"profile.toml": (r"(?s)\[markers\].*?\n\]\n", ""), "mbot.urdf": (".*0.004 0.046 0.046.*\n", "")},
    ),
    "ANALYTIC_PANDA": ("panda", {"profile.toml": ("\nurdf = ", '\nranker = "analytic"\nurdf = ')}),
}


class Bench:
    def __init__(self, work: Path, seed: int) -> None:
        self._work, self._seed, self._lock = work, seed, RLock()

    def measured(self, entry: Entry) -> Any:
        out = self._work / entry.name
        if not entry.bench:
            lines = self._run(entry, entry.command, out).splitlines()
            return [line for line in lines if re.search(entry.keep, line)]
        self._run(entry, f"{entry.command} --first-seed SEED --jobs 1 --out OUT", out)
        with (out / "trials.csv").open(encoding="utf-8") as table, closing(Journal(out / "trials.jsonl")) as journal:
            rows = list(journal.rows([line["key"] for line in DictReader(table)]))
        groups = defaultdict(list)
        for row in rows:
            groups[row.tree, getattr(row, entry.by) if entry.by else ""].append(row)
        return [{"tree": tree, "case": case} | counted(each) for (tree, case), each in groups.items()]

    def _run(self, entry: Entry, command: str, out: Path) -> str:
        """Gives what it printed. With `keep`, that includes its standard error."""
        words = [self._filled(word, out) for word in shlex.split(command)]
        words = ["nice", "-n", "10" if entry.lane == "shared" else "0", PROGRAMS.get(words[0], words[0]), *words[1:]]
        threads = {} if entry.lane == "alone" else ONE_THREAD | {"LP_NUM_THREADS": "0"}
        environment = os.environ | threads | {"FIRST_SEED": str(self._seed), "GRASPING_OBJECTS": str(out / "objects")}
        done = subprocess.run(words, cwd=ROOT, env=environment, capture_output=True, text=True, check=False)
        (self._work / f"{entry.name}.log").write_text(done.stdout + done.stderr, encoding="utf-8")
        if done.returncode:
            raise RuntimeError(f"`{command}` ended with status {done.returncode}: {done.stderr[-300:]}")
        return (done.stdout + done.stderr * bool(entry.keep)).replace(f"{self._work}/", "")

    def _filled(self, word: str, out: Path) -> str:
        """A word in capitals stands for a seed or a folder."""
        head, _, rest = word.partition("/")
        if head in ("SEED", "SEED00"):
            return word.replace("SEED", str(self._seed))
        if head == "MAKERS":
            name, _, rest = rest.partition("/")
            return str(self._from_its_maker(name) / rest)
        if head in VARIANTS:
            return str(self._variant(head) / rest)
        return (
            str(out / rest) if head == "OUT" else str(_folder("GRASPING_TEST_DATA") / rest) if head == "DATA" else word
        )

    def _variant(self, name: str) -> Path:
        (robot, changes), folder = VARIANTS[name], self._work / name.lower()
        with self._lock:
            if not folder.exists():
                part = Path(shutil.copytree(ROOT / "robots" / robot, self._work / "unfinished", dirs_exist_ok=True))
                for file, (pattern, new) in changes.items():
                    (part / file).write_text(re.sub(pattern, new, (part / file).read_text("utf-8")), "utf-8")
                part.rename(folder)
        return folder

    def _from_its_maker(self, name: str) -> Path:
        """The profile that `robot new` makes of the file of that name, with no edit."""
        if not (file := next(_folder("GRASPING_MAKERS").rglob(name), None)):
            raise RuntimeError(f"GRASPING_MAKERS holds no {name}")
        folder = self._work / "robots" / name.partition(".")[0]
        if not (folder / "bench.toml").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.parent.mkdir(exist_ok=True)
            self._run(
                Entry("", folder.name, ""), f"grasping robot new --urdf {shlex.quote(str(file))} --out OUT", folder
            )
        return folder


def _folder(variable: str) -> Path:
    if not (folder := Path(os.environ.get(variable) or "nowhere")).is_dir():
        raise RuntimeError(f"{variable} names no folder")
    return folder.resolve()


def counted(rows: list[Row]) -> dict[str, Any]:
    outcomes = [row.outcome for row in rows]
    counts: dict[str, Any] = {
        "trials": len(rows),
        "passed": sum(each.success for each in outcomes),
        "false": sum(each.false_success for each in outcomes),
        "reasons": Counter(failure_reason(row) for row in rows if not row.outcome.success),
        "hit": Counter(
            kind for each in outcomes for kind in {re.sub(r"item\d+", "object", name) for name in each.hit.split()}
        ),
        "toppled": sum(each.toppled > 0 for each in outcomes),
        "dropped_in_shake": sum(each.success and each.ok and each.held is False for each in outcomes),
    }
    if any(each.objects for each in outcomes):
        counts |= {key: sum(getattr(each, key) or 0 for each in outcomes) for key in ROUND}
    for key in (
        "robot_seconds",
        "place_error_m",
        "closing_error_m",
        "closing_error_deg",
        "goal_error_m",
        "goal_error_px",
    ):
        chosen = [each for each in outcomes if each.success or key != "robot_seconds"]
        if values := [value for each in chosen if (value := getattr(each, key)) is not None]:
            counts[key] = [round(median(values), 5), max(values)]
    return counts
