"""A row of the report, and a stopwatch."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Row:
    """`most` is the target for our time as a multiple of the peer's, if there is one."""

    work: str
    ours_s: float
    peer: str
    peer_s: float
    most: float | None
    accuracy: str = ""

    def __str__(self) -> str:
        ratio = self.ours_s / self.peer_s
        target = "" if self.most is None else f", target {self.most:.2g}: {'met' if ratio <= self.most else 'MISSED'}"
        times = f"{1e3 * self.ours_s:.3f} ms against {1e3 * self.peer_s:.3f} ms for {self.peer}"
        return f"{self.work}\n    {times}: ratio {ratio:.2f}{target}" + f"\n    {self.accuracy}" * bool(self.accuracy)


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
