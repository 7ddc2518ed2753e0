"""One self-contained HTML page about a run. It has no scripts, and loads nothing."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import jinja2

from grasping.bench.rows import Row
from grasping.bench.summary import Tally, failure_reason
from grasping.bench.trials import Campaign

PLOT = {"width": 460, "height": 220, "left": 44, "bottom": 34, "seconds": 6.0, "metres": 0.16}


def write_report(path: Path, campaign: Campaign, tallies: Mapping[str, Tally], rows: Iterable[Row]) -> None:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    cells = {cell for tally in tallies.values() for cell in tally.by_cell}
    stream = pages.get_template("report.html.j2").stream(
        campaign=campaign,
        robot=Path(campaign.robot).name,
        tallies=tallies,
        across=sorted({cell[0] for cell in cells}),
        away=sorted({cell[1] for cell in cells}, reverse=True),
        failures=(row for row in rows if row.command),
        failure_reason=failure_reason,
        colour=_colour,
        curve=_curve,
        plot=PLOT,
    )
    stream.dump(str(path), encoding="utf-8")


def _colour(share: float) -> str:
    """From orange through white to blue, which stays apart for colour-blind readers."""
    end, strength = ((90, 160, 215), 2 * share - 1) if share > 0.5 else ((240, 140, 70), 1 - 2 * share)
    return "#" + "".join(f"{round(247 + (part - 247) * strength):02x}" for part in end)


def _curve(row: Row) -> str:
    """SVG points of the servo's error, from when it first ran."""
    start, width, height = (
        row.outcome.errors[0][0],
        PLOT["width"] - PLOT["left"] - 10,
        PLOT["height"] - PLOT["bottom"] - 10,
    )
    shares = [((time - start) / PLOT["seconds"], min(error / PLOT["metres"], 1)) for time, error in row.outcome.errors]
    return " ".join(f"{PLOT['left'] + x * width:.1f},{10 + (1 - y) * height:.1f}" for x, y in shares if x <= 1)
