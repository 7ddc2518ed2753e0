"""Locates objects in a single RGB-D photo, for which nothing but the picture says where the table is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from grasping.errors import Reason, TaskFailed
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import UP, Array, pose, rotation_between, transform, unit
from grasping.geometry.support import Support
from grasping.perception.detection.base import Detection
from grasping.perception.scene.base import Scene, Thing
from grasping.perception.scene.cloud import Plane, planes
from grasping.perception.scene.depth import DepthScene
from grasping.perception.scene.range_image import RangeImage
from grasping.perception.scene.survey import Survey
from grasping.perception.scene.table import FARTHEST, table_extent
from grasping.perception.view import View
from grasping.robot.protocols import Frame

_PATCH = np.ones((9, 9), np.uint8)  # a plane that only cuts through things has narrower bands on it
NO_FLOOR = "depth does not show what it stands on, so that is guessed, for a camera that is held upright"
_DEEP_M, _EDGE_ON_M = 0.25, 0.07


@dataclass(frozen=True)
class Photo:
    """`plane` is in the camera's frame. The rest is in a world whose z = 0 is the table's top."""

    plane: Plane
    view: View
    table: Support
    objects: list[Thing]
    scene: Scene
    doubts: tuple[str, ...] = ()

    def marked(self, things: Sequence[Thing]) -> list[Thing]:
        """With the doubts that hold for every thing in it."""
        return [replace(found, doubts=(*found.doubts, *self.doubts)) for found in things]


def nearest_first(things: Sequence[Thing]) -> list[Thing]:
    return sorted(things, key=lambda found: float(np.hypot(*found.shape.base[:2])))


def study(
    frame: Frame, camera: Intrinsics, detections: Sequence[Detection] | None, kind: type[Scene] = DepthScene
) -> Photo:
    """Without `detections`, every thing on the table is an object. They come nearest first."""
    raw = RangeImage.of(View(frame, camera, pose()))
    stride = max(1, camera.width // 160)
    plane, wall = _support(raw, detections or ()), None
    if (hidden := _hidden_floor(plane, raw.measured)) is not None:
        plane, wall = hidden, plane
    view = View(frame, camera, pose((0, 0, plane.offset), rotation_between(plane.normal, UP)))
    table = _before(wall, view) if wall else table_extent([(view.eye, view.points(stride))], 0.0, plane.noise)
    points = view.points(4, facing=True)
    scene = kind(Survey((view,), (), None, table, points[points[:, 2] > table.clear_above + 0.005]))
    photo = Photo(plane, view, table, [], scene, (NO_FLOOR,) * bool(wall))
    things = scene.things(view) if detections is None else list(map(_within_its_box, scene.things(view, detections)))
    return replace(photo, objects=nearest_first(photo.marked(things)))


def _within_its_box(thing: Thing) -> Thing:
    """Stereo depth bleeds past an outline, which fattens a distant thing. The box in the colour image does not."""
    (left, _, right, _), (x0, _, x1, _) = thing.view.box_around(thing.shape.surface), thing.detection.box
    share = (x1 - x0) / max(right - left, 1.0)
    if thing.doubts or not thing.shape.round or not 0.8 < share < 0.95:
        return thing
    return replace(thing, shape=replace(thing.shape, width=share * thing.shape.width))


def _support(grid: RangeImage, detections: Sequence[Detection]) -> Plane:
    """Of the large planes, the one found around the boxes' feet: a floor or a wall is often larger."""
    view, points = grid.view, grid.measured[::3]
    points = points[points[:, 2] < 1.5 * FARTHEST]
    candidates = [plane for plane in planes(points, view.eye, 7) if plane.offset > _EDGE_ON_M]
    if not candidates:
        raise TaskFailed(Reason.NO_TABLE, "The depth image shows no flat surface")
    feet = [
        view.points(2, (1.5 * x0 - 0.5 * x1, y1 - 0.1 * (y1 - y0), 1.5 * x1 - 0.5 * x0, y1 + 0.2 * (y1 - y0)))
        for x0, y0, x1, y1 in (detection.box for detection in detections)
    ]

    def merit(plane: Plane) -> float:
        on_plane = points[np.abs(plane.height(points)) < 0.01]
        around_feet = sum(float(np.mean(np.abs(plane.height(foot)) < 0.01)) for foot in feet if len(foot))
        faces_up = 1.0 if plane.normal[1] < -0.3 or plane.normal[2] < -0.97 else 0.3 * max(plane.normal[2] ** 2, 0.1)
        flat = cv2.erode(((np.abs(plane.height(grid.points)) < 0.01) & (grid.depth > 0)).astype(np.uint8), _PATCH)
        size = flat.sum() / np.count_nonzero(grid.depth) / (0.2 + plane.offset) ** 2
        return faces_up * (2 * around_feet + size) * (1 - _seen_through(plane, on_plane, points)) ** 8

    best = max(candidates, key=merit)
    rough = best.height(view.points(max(1, view.camera.width // 160)))
    return replace(best, noise=float(np.std(rough[np.abs(rough) < 0.008])))


def _seen_through(plane: Plane, on_plane: Array, points: Array) -> float:
    """The share of the view, within the plane's outline, that shows something behind it: it cuts through a heap."""
    outline = np.zeros((100, 100), np.uint8)
    own, every = (np.clip(50 + 40 * each[:, :2] / each[:, 2:], 0, 99).astype(np.int32) for each in (on_plane, points))
    low, high = np.quantile(own, (0.03, 0.97), axis=0)
    cv2.fillConvexPoly(outline, cv2.convexHull(own[np.all((own >= low) & (own <= high), axis=1)]), 1)
    return float(np.mean(plane.height(points[outline[every[:, 1], every[:, 0]] > 0]) < -0.02))


def _hidden_floor(plane: Plane, points: Array) -> Plane | None:
    """If the plane is the back of a deep shelf, the board that depth misses: it is at the foot of what does show."""
    ahead = points[plane.height(points) > 0.03]
    if plane.normal[1] < -0.1 or plane.normal[2] > -0.85 or np.sum(plane.height(ahead) > _DEEP_M) < 0.25 * len(points):
        return None
    up = unit(np.cross(plane.normal, np.cross((0.0, -1.0, 0.0), plane.normal)))
    heights = np.sort(ahead @ up)[: len(ahead) // 4]
    counts, edges = np.histogram(heights, np.arange(heights[0], heights[-1] + 0.02, 0.01))
    return Plane(up, -float(edges[np.argmax(counts > 0.5 * counts.max())]), 0.003)


def _before(wall: Plane, view: View) -> Support:
    """The board between a shelf's back and the camera."""
    outward = unit((view.world_T_camera[:3, :3] @ wall.normal)[:2])
    axes, half_size = np.array([outward, [-outward[1], outward[0]]]), np.array([wall.offset / 2 - 0.03, 0.5])
    return Support(0.0, view.eye[:2] - outward * half_size[0], axes, half_size, 0.003, name="shelf")


def level_view(frame: Frame, camera: Intrinsics, hand: Array) -> tuple[View, Support]:
    """In a world whose z = 0 is the table. `hand` is a point in the camera's frame, and the origin lies under it."""
    photo = study(frame, camera, [])
    under = transform(photo.view.world_T_camera, hand) * (1, 1, 0)
    view = replace(photo.view, world_T_camera=pose(-under) @ photo.view.world_T_camera)
    return view, replace(photo.table, centre=photo.table.centre - under[:2])
