"""The picture of `robot check`: the table from above, and the simulated robot at rest with its tags."""

from contextlib import closing
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from grasping.drivers.sim.driver import Simulator
from grasping.drivers.sim.scene import Scene
from grasping.onboarding.coverage import ERL_GRID, Coverage
from grasping.robot.profile import Profile

_KINDS = {
    "out of reach": "#dddddd",
    "in reach, but object or tags unseen": "#e69f00",
    "in reach and in view": "#0072b2",
}


def draw_coverage(path: Path, profile: Profile, coverage: Coverage) -> None:
    figure = Figure((15, 4.8), layout="constrained")
    above, seen, outside = figure.subplots(1, 3)
    colours = ListedColormap(list(_KINDS.values()))
    above.pcolormesh(coverage.across, coverage.away, coverage.cells, cmap=colours, vmin=0, vmax=2, edgecolors="white")
    (cells,) = above.plot(*np.transpose(ERL_GRID), "k+", label="the benchmark's cells")
    (base,) = above.plot(0, -profile.grid.near_row, "k^", label="the robot's base")
    above.set(aspect="equal", xlabel="metres to the robot's right", ylabel="metres beyond the grid's near row")
    above.set_title(f"Where {profile.name} can grasp", parse_math=False)
    kinds = [Patch(color=colour, label=label) for label, colour in _KINDS.items()]
    figure.legend(handles=[*kinds, cells, base], loc="outside lower left", ncols=5, frameon=False)
    with closing(Simulator(profile, Scene.model_validate({"objects": [{"model": "water-bottle"}]}))) as simulator:
        middle = np.array([profile.grid.near_row / 2, 0.0, profile.grid.table_height + 0.25])
        if frame := simulator.frame():
            seen.imshow(frame.rgb)
        outside.imshow(simulator.photograph((middle + (1.1, -1.3, 0.55)).tolist(), middle.tolist()))
    for axes, title in ((seen, "Its camera, at rest"), (outside, "From outside")):
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(path, dpi=100)
