"""Times grasping beside its peers, on the same input and one core each: `make peers`, or

    python scripts/peers [tags control tracking detection tick lift grasp start]

Times are the processor's, and the two sides take turns, so that other load favours neither.
"""

import os
import sys
from importlib import import_module
from pathlib import Path

PARTS = ("tags", "control", "tracking", "detection", "tick", "lift", "grasp", "start")


def main() -> None:
    wanted, cores = sys.argv[1:] or PARTS, sorted(os.sched_getaffinity(0))
    if not set(wanted) <= set(PARTS):
        sys.exit(__doc__)
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    import_module("grasping.grasper")
    import_module("grasping.compiled").compile_all()
    data = Path(os.environ.get("GRASPING_TEST_DATA", "no data"))
    import_module("cv2").setNumThreads(1)
    print(import_module("timing").HEADER)
    for part in wanted:
        if part in ("tags", "tracking") and not data.is_dir():
            print(f"{part}: skipped, since GRASPING_TEST_DATA names no folder", file=sys.stderr)
            continue
        os.sched_setaffinity(0, cores[:2] if part in ("grasp", "start") else cores[-1:])
        for row in import_module(f"bench_{part}").rows(data):
            print(row, flush=True)


main()
