"""Stands neighbours around a target, and points at the target as a user would."""

from functools import lru_cache

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from grasping.bench.suite import Suite
from grasping.drivers.sim.models import load_shape
from grasping.drivers.sim.scene import SceneObject
from grasping.errors import BadInput
from grasping.geometry.poses import Array, inverse, rpy, transform, unit
from grasping.robot.kinematics import Kinematics
from grasping.robot.profile import Grid

_TRIES, _FRESH_STARTS = 200, 10


def surround(
    target: SceneObject, suite: Suite, kinematics: Kinematics, rng: np.random.Generator
) -> tuple[list[SceneObject], tuple[float, float]]:
    """Neighbours at drawn gaps from the target, the first of its own label, and a pixel that shows the target."""
    assert suite.clutter is not None
    grid, table, choices = kinematics.profile.grid, suite.table, suite.clutter.objects or suite.objects
    alike = [item for item in choices if item.name == target.name] or choices
    if suite.taught:  # its name is its own, so the first neighbour has its shape instead
        choices = tuple(item for item in choices if item.name != target.name) or choices
        alike = [item for item in choices if item.model == target.model] or choices
    count = rng.integers(suite.clutter.count[0], suite.clutter.count[1] + 1)
    placed: list[SceneObject] = []
    for attempt in range(_TRIES * _FRESH_STARTS):
        placed = placed if attempt % _TRIES else []  # those so far may leave no room for the last
        if len(placed) == count:
            pixel = _pixel_on(target, placed, kinematics, suite.table.height)
            if pixel:
                return placed, pixel
            placed = []
            continue
        pool = choices if placed else alike
        item = _beside(target, pool[rng.integers(len(pool))], rng.uniform(*suite.clutter.gap_m), grid, rng)
        outline = _outline(item, grid)
        from_edge = outline[:, 0] - grid.table_edge
        if from_edge.min() <= 0 or from_edge.max() >= table.depth or np.abs(outline[:, 1]).max() >= table.width / 2:
            continue
        if all(cdist(outline, _outline(other, grid)).min() >= suite.clutter.gap_m[0] + 1e-4 for other in placed):
            placed.append(item)
    raise BadInput(
        f"{suite.name}: clutter: {count} neighbours do not fit around {list(target.at)} and leave it in view"
    )


@lru_cache(maxsize=256)
def _footprint(model: str, scale: float) -> tuple[Array, float]:
    """Points along and within the model's outline, and its height."""
    mesh = load_shape(model, scale).surface
    corners = mesh.vertices[ConvexHull(mesh.vertices[:, :2]).vertices]
    edges = np.vstack([share * corners + (1 - share) * np.roll(corners, 1, axis=0) for share in (0, 0.25, 0.5, 0.75)])
    return np.vstack([edges, edges[::4] / 2]), float(mesh.extents[2])


def _outline(item: SceneObject, grid: Grid) -> Array:
    return np.asarray(
        (_footprint(item.model, item.scale)[0] @ rpy((0, 0, np.radians(item.yaw_deg))).T)[:, :2] + grid.in_base(item.at)
    )


def _beside(target: SceneObject, item: SceneObject, gap: float, grid: Grid, rng: np.random.Generator) -> SceneObject:
    """`item`, brought in from a drawn direction until the outlines are `gap` apart."""
    direction, yaw, distance = unit(rng.normal(size=2)), round(rng.uniform(-180, 180), 1), 1.0
    for _ in range(5):
        item = item.model_copy(
            update={"at": tuple((target.at + distance * direction).round(4).tolist()), "yaw_deg": yaw}
        )
        distance -= cdist(_outline(item, grid), _outline(target, grid)).min() - gap - 2e-4
    return item


def _pixel_on(
    target: SceneObject, neighbours: list[SceneObject], kinematics: Kinematics, table_z: float
) -> tuple[float, float] | None:
    profile = kinematics.profile
    world_T_camera = kinematics.set(np.zeros(len(profile.joints))).pose(profile.camera.link)
    eye = world_T_camera[:3, 3]
    for share in (0.5, 0.7, 0.85):
        point = np.array([*profile.grid.in_base(target.at), share * _footprint(target.model, target.scale)[1]])
        ray = point + np.linspace(0, 1, 60)[:, None] * (eye - (0, 0, table_z) - point)
        passing = (ray[ray[:, 2] < _footprint(item.model, item.scale)[1] + 0.01, :2] for item in neighbours)
        outlines = (_outline(item, profile.grid) for item in neighbours)
        hidden = any(distances.min(initial=1) < 0.02 for distances in map(cdist, passing, outlines))
        pixel = profile.camera.intrinsics.project(transform(inverse(world_T_camera), point + (0, 0, table_z)))
        if not hidden and profile.camera.intrinsics.border_distance(pixel) > 5:
            return float(round(pixel[0])), float(round(pixel[1]))
    return None
