"""What is measured. catalogue.toml lists it in the order of the pages."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parents[2]
FIRST_SEED = 800_000  # kept for these figures. Once a result on it has led to a change of the code, choose another


@dataclass(frozen=True)
class Entry:
    """Either the words of `grasping bench`, or a command to `run`, whose output goes into the page.

    `count` is the number of seeds, or stands for {count} in the command. A suite's row is given for each tree, and `by`
    each fault or object. `least` is the target for its rates. `keep` matches the lines of output that are wanted.
    """

    section: str
    name: str
    title: str
    bench: str = ""
    run: str = ""
    count: int = 1
    by: str = ""
    least: float | None = None
    is_baseline: bool = False
    lane: str = "shared"
    keep: str = ""

    @property
    def command(self) -> str:
        return (
            f"grasping bench {self.bench} --seeds {self.count}"
            if self.bench
            else self.run.replace("{count}", str(self.count))
        )


def entries(is_small: bool = False) -> list[Entry]:
    sections = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    listed = [Entry(section, name, **keys) for section, named in sections.items() for name, keys in named.items()]
    return [replace(each, count=1) for each in listed] if is_small else listed
