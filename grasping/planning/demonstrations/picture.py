"""Draws the demonstrations, their envelope and the plan."""

from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from grasping.planning.demonstrations.files import MotionPlan
from grasping.planning.demonstrations.reference import Reference

_SHOWN, _ENVELOPE, _PLAN = "#7a8594", "#cfe3f7", "#d9480f"
_CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], bool)


def draw_plan(path: Path, reference: Reference, plan: MotionPlan | None) -> None:
    """Without a plan, as when there is no solution, it draws the rest."""
    figure = Figure(figsize=(11, 5.2), layout="constrained")
    panels = figure.subplot_mosaic([["image", "space"], ["image", "speed"]], width_ratios=(3, 2))
    image, space, speed = panels["image"], panels["space"], panels["speed"]
    box, every = reference.in_image, len(reference.times) // 600 + 1
    corners = np.where(_CORNERS, box.high[::every, :, None], box.low[::every, :, None]) @ box.axes[::every]
    boxes = (corners + reference.pixels[::every, :, None]).reshape(-1, 4, 2)
    image.add_collection(PolyCollection(list(boxes), facecolor=_ENVELOPE, edgecolor=_ENVELOPE))
    for pixels, places in zip(reference.shown, reference.places, strict=True):
        shown = image.plot(pixels[..., 0], pixels[..., 1], color=_SHOWN, linewidth=0.5, label="demonstrations")
        space.plot(places[:, 0], places[:, 2], color=_SHOWN, linewidth=0.7)
    handles = [shown[0], Patch(color=_ENVELOPE, label="envelope")]
    motions = [(reference.times, reference.poses, _SHOWN, "as shown")]
    if plan:
        pixels, poses = np.array(plan.pixels), plan.matrices
        handles.append(image.plot(pixels[..., 0], pixels[..., 1], color=_PLAN, linewidth=1.4, label="plan")[0])
        handles += image.plot(*pixels[0].T, "s", color=_PLAN, markersize=4, label="start")
        handles += image.plot(*pixels[-1].T, "x", color="black", label="end")
        space.plot(poses[:, 0, 3], poses[:, 2, 3], color=_PLAN)
        motions.append((np.array(plan.times), poses, _PLAN, "plan"))
    for times, poses, colour, name in motions:
        speeds = np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1) / np.diff(times)
        speed.plot(times[1:], speeds, color=colour, label=name)
    camera = reference.camera
    image.add_patch(Rectangle((0, 0), camera.width - 1, camera.height - 1, fill=False, linestyle=":"))
    low, high = boxes.min(axis=(0, 1)) - 25, boxes.max(axis=(0, 1)) + 25
    image.set(
        xlim=(low[0], high[0]),
        ylim=(high[1], low[1]),
        aspect="equal",
        xlabel="u, px",
        ylabel="v, px",
        title="In the image",
    )
    figure.legend(handles=handles, loc="outside lower left", ncols=5, frameon=False)
    space.set(xlabel="to the right, m", ylabel="from the camera, m", title="In space, as the camera reckons it")
    space.set_aspect("equal", "datalim")
    speed.set(xlabel="s", ylabel="m/s", title="Speed", ylim=(0, None))
    speed.legend(frameon=False)
    figure.savefig(path, dpi=100)
