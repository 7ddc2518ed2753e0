"""How soon the commands that do no work answer, by the wall's clock."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import Row


def rows(data: Path) -> Iterator[Row]:
    for words in ("--help", "tree show"):
        times = []
        for _ in range(7):
            began = time.monotonic()
            subprocess.run([sys.executable, "-m", "grasping", *words.split()], capture_output=True, check=True)
            times.append(time.monotonic() - began)
        yield Row(f"grasping {words}", float(np.median(times)), "the limit", 0.5, 1.0)
