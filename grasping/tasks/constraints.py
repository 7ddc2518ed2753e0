"""The five constraints. Every error is a distance in pixels, so that weights compare like with like."""

from functools import partial

import numpy as np

from grasping.geometry.poses import Array, length
from grasping.servo.uncalibrated.estimate import Features
from grasping.servo.uncalibrated.goal import Term
from grasping.tasks.drawing import Drawing
from grasping.tasks.file import Constraint, Step


def terms(drawing: Drawing, step: Step) -> list[Term]:
    def term(each: Constraint) -> Term:
        point, handles = drawing.task.points.get(each.move), np.array(each.handles) if each.handles else None
        guessed = (point.camera, each.move) if point and point.kind == "free" else None
        return Term(partial(errors, drawing, each), each.weight, each.priority, handles, guessed)

    return [term(each) for each in step.constraints]


def errors(drawing: Drawing, constraint: Constraint, features: Features) -> Array:
    """NaN where a depth is missing, a line has no length, or no ellipse goes through the points."""
    if constraint.kind == "point-to-point":
        return (drawing.place(constraint.move, features) - drawing.place(constraint.to, features))[
            : 2 + constraint.depth
        ]
    goal = drawing.places(constraint.to, features)
    if constraint.kind == "point-to-line":
        return from_line(drawing.place(constraint.move, features)[None, :2], goal)
    if constraint.kind == "point-to-ellipse":
        return np.array([from_ellipse(drawing.place(constraint.move, features)[:2], goal)])
    ends = from_line(drawing.places(constraint.move, features), goal)
    return ends if constraint.kind == "line-to-line" else np.diff(ends)


def from_line(points: Array, line: Array) -> Array:
    """Signed distances."""
    along = line[1] - line[0]
    return np.asarray((points - line[0]) @ (-along[1], along[0]) / (length(along) or np.nan))


def ellipse(points: Array) -> tuple[Array, Array] | None:
    """The centre c and matrix A of the best fit (x - c)ᵀ A (x - c) = 1. None if that conic is no ellipse."""
    mean, size = points.mean(axis=0), max(float(points.std()), 1e-9)
    x, y = ((points - mean) / size).T
    fit, _, rank, _ = np.linalg.lstsq(np.column_stack([x * x, 2 * x * y, y * y, 2 * x, 2 * y]), np.ones(len(x)))
    matrix = np.array([fit[:2], fit[1:3]])
    if rank < 5 or np.linalg.eigvalsh(matrix)[0] <= 1e-9:
        return None
    centre = -np.linalg.solve(matrix, fit[3:])
    return mean + size * centre, matrix / (1 + centre @ matrix @ centre) / size**2


def from_ellipse(point: Array, through: Array) -> float:
    """The distance from the tangent where the ray from the centre leaves it. It is negative inside."""
    if (fit := ellipse(through)) is None:
        return np.nan
    offset, matrix = point - fit[0] + 1e-6, fit[1]
    radius = np.sqrt(offset @ matrix @ offset)
    return float((radius - 1) * radius / length(matrix @ offset))
