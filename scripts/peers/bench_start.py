"""Whole commands by the wall's clock: a grasp beside the last release's, and those that do no work."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from timing import Row

ROOT, RELEASE, ROUNDS = Path(__file__).parents[2], "566cf3f", 7
_PEAK = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); print(resource.getrusage(-1)[2])"


def cost(folder: Path, words: str) -> tuple[float, float]:
    """Seconds and peak MB. A small process starts it, since a child's peak is at least its parent's size."""
    plain = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    line, began = (
        [sys.executable, "-S", "-c", _PEAK, sys.executable, "-m", "grasping", *words.split()],
        time.monotonic(),
    )
    said = subprocess.run(line, cwd=folder, env=plain, capture_output=True, check=True).stdout
    return time.monotonic() - began, int(said.split()[-1]) / 1024


def rows(data: Path) -> Iterator[Row]:
    with TemporaryDirectory() as released:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        costs = [[cost(folder, "grasp cup") for folder in (ROOT, Path(released))] for _ in range(1 + ROUNDS)]
    ours, theirs = np.median(costs[1:], axis=0)  # the first of each fills its caches
    yield Row("`grasping grasp cup`, wall time", ours[0], f"Release {RELEASE}", theirs[0], 0.6, unit="s")
    yield Row("`grasping grasp cup`, peak memory", ours[1], f"Release {RELEASE}", theirs[1], 0.7, unit="MB")
    for words in ("--help", "tree show"):
        seconds = np.median([cost(ROOT, words)[0] for _ in range(ROUNDS)])
        yield Row(f"`grasping {words}`", float(seconds), "The limit", 0.5, 1.0, unit="s")
