"""Rows as CSV."""

import csv
from collections.abc import Iterable
from dataclasses import asdict, fields
from pathlib import Path

from grasping.bench.rows import Outcome, Row

_LAST = ("goal_error_m", "goal_error_px")  # a program may count on the places of the columns before them
COLUMNS = (
    "tree",
    "object",
    "across",
    "away",
    "fault",
    "seed",
    *(f.name for f in fields(Outcome) if f.name != "errors" and f.name not in _LAST),
    "key",
    "recording",
    *_LAST,
)


def write_csv(path: Path, rows: Iterable[Row], append: bool = False) -> None:
    with path.open("a" if append else "w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        if not append:
            writer.writerow(COLUMNS)
        for row in rows:
            values = asdict(row) | asdict(row.outcome)
            writer.writerow([_as_text(values[column]) for column in COLUMNS])


def _as_text(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
