"""The resident memory over many simulated grasps in one process: `python scripts/memory_trial.py [COUNT]`.

Each robot does ten, setting its cup down on another cell each time, and then a new one is made.
"""

import gc
import os
import sys
from pathlib import Path

import numpy as np

from grasping import Grasper


def resident_mb() -> float:
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def main(count: int) -> None:
    sizes, done = [], 0
    for seed in range(count // 10):
        with Grasper("wam", "tall-mug", seed=seed) as robot:
            done += sum(robot.grasp_object("cup", place=(0.04 * (-1) ** turn, 0.1)).ok for turn in range(10))
            sizes.append(resident_mb())
        print(f"{10 * len(sizes)} grasps, {done} done: {sizes[-1]:.0f} MB", flush=True)
    later = sizes[len(sizes) // 5 :]
    print(f"After the first fifth, it grows by {10 * np.polyfit(range(len(later)), later, 1)[0]:.1f} MB in 100 grasps.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
