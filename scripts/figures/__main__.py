"""Measures every figure of the manual on the committed code, and writes them into its pages: `make figures`.

Each finished measurement is added to docs/figures.jsonl, and the same command goes on from there, also on another
machine. Any change to the code starts it afresh. GRASPING_TEST_DATA names the real data, and GRASPING_MAKERS a folder
with the makers' robot descriptions. What needs a folder that is not named is reported as not measured.
"""

import argparse
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from catalogue import FIRST_SEED, ROOT, Entry, entries
from measuring import Bench
from record import Record, code_commit
from tables import rewrite_pages


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="measure just these entries, or sections")
    parser.add_argument("--pages-only", action="store_true", help="measure nothing, and write the pages again")
    parser.add_argument("--rehearse", type=Path, metavar="DIR", help="run small, on other seeds, and write only there")
    options = parser.parse_args()
    os.chdir(ROOT)
    listed, commit = entries(is_small=bool(options.rehearse)), code_commit(may_be_changed=bool(options.rehearse))
    work = options.rehearse or ROOT / "results/figures" / commit
    work.mkdir(parents=True, exist_ok=True)
    record = Record((options.rehearse or ROOT / "docs") / "figures.jsonl")
    if not options.pages_only:
        record.keep_only(commit)
        bench = Bench(work.resolve(), 0 if options.rehearse else FIRST_SEED)
        wanted = [each for each in listed if not options.only or {each.name, each.section} & set(options.only)]
        measure([each for each in wanted if not record.result(each)], bench, record, commit)
    if not options.rehearse:
        rewrite_pages(listed, record)
    if lacking := [each.name for each in listed if not record.result(each)]:
        sys.exit(f"Not measured: {', '.join(lacking)}")


def measure(waiting: list[Entry], bench: Bench, record: Record, commit: str) -> None:
    """What is timed runs alone. What keeps to the wall's clock runs one at a time, beside the suites."""

    def run(*some: Entry) -> None:
        for entry in some:
            try:
                record.add(entry, commit, bench.measured(entry))
                print(f"{entry.name}: done", file=sys.stderr)
            except RuntimeError as error:
                print(f"{entry.name}: {error}", file=sys.stderr)

    run(*(each for each in waiting if each.lane == "alone"))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0)) + 1) as pool:  # one of them mostly waits for the clock
        jobs = [pool.submit(run, *(each for each in waiting if each.lane == "real-time"))]
        jobs += [pool.submit(run, each) for each in waiting if each.lane == "shared"]
        try:
            for job in jobs:
                job.result()
        finally:
            pool.shutdown(cancel_futures=True)


main()
