"""A task's points, ellipses, curves and errors in the present images, as the editor's page draws them."""

from collections.abc import Collection
from typing import Any

import numpy as np

from grasping.geometry.poses import Array, length
from grasping.servo.uncalibrated.estimate import Features
from grasping.tasks.constraints import ellipse, errors
from grasping.tasks.drawing import Drawing
from grasping.tasks.file import Constraint

_CIRCLE = np.array([(np.cos(angle), np.sin(angle)) for angle in np.linspace(0, 2 * np.pi, 48, endpoint=False)])


def figures(drawing: Drawing, features: Features, starts: Features, lost: Collection[str]) -> dict[str, Any]:
    """`starts` are the features as the running step began: its curves start there."""
    task = drawing.task

    def places(names: list[str], at: Features) -> dict[str, object]:
        return {name: _plain(drawing.place(name, at)[:2]) for name in names}

    def error(constraint: Constraint) -> object:
        known = task.sources(constraint.move, constraint.to).isdisjoint(lost)
        return _plain(np.array(length(errors(drawing, constraint, features)))) if known else None

    return {
        "places": places(task.point_names, features),
        "starts": places([each.move for _, each in task.constraints() if each.kind == "point-to-point"], starts),
        "outlines": {name: _outline(drawing.places(name, features)) for name in task.ellipses},
        "errors": [[error(each) for each in step.constraints] for step in task.steps],
    }


def _outline(through: Array) -> object:
    fit = ellipse(through)
    return fit and _plain(fit[0] + _CIRCLE @ np.linalg.inv(np.linalg.cholesky(fit[1])))


def _plain(values: Array) -> object:
    return values.round(2).tolist() if np.isfinite(values).all() else None
