"""A row of the report, and a stopwatch."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

HEADER = "| Work | Ours | Compared with | Ratio | Target | Notes |\n|---|---|---|---|---|---|"


@dataclass(frozen=True)
class Row:
    """`most` is the target for ours as a multiple of the peer's, if there is one. Times are given in seconds."""

    work: str
    ours: float
    peer: str
    theirs: float
    most: float | None
    notes: str = ""
    unit: str = "ms"

    def __str__(self) -> str:
        ratio, scale = self.ours / self.theirs, 1e3 if self.unit == "ms" else 1
        target = "" if self.most is None else f"{self.most:.2g}{', **missed**' * bool(ratio > self.most)}"
        ours, theirs = (f"{scale * each:.3g} {self.unit}" for each in (self.ours, self.theirs))
        return f"| {self.work} | {ours} | {self.peer}: {theirs} | {ratio:.2f} | {target} | {self.notes} |"


@dataclass
class Stopwatch:
    times: list[float] = field(default_factory=list)

    def __call__(self, work: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        began = time.thread_time()
        result = work(*arguments, **keywords)
        self.times.append(time.thread_time() - began)
        return result

    @property
    def mean(self) -> float:
        """Without the first call, which warms up."""
        return float(np.mean(self.times[1:]))
