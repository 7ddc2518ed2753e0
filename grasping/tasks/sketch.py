"""Draws points, lines and constraints on one camera's frame, as clicks do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from grasping.errors import BadInput
from grasping.files import validated
from grasping.geometry.poses import Array
from grasping.robot.protocols import Frame
from grasping.tasks.file import PICTURED, Point, encoded
from grasping.tasks.tracking import cut, depth_at


def pictured(name: str, point: Point, frame: Frame) -> Point:
    """The point with the picture and the depth that it has in this frame. Raises `BadInput` if it is too plain."""
    if point.kind not in PICTURED or point.picture:
        return point
    if (picture := cut(point, frame.rgb)) is None:
        raise BadInput(f"points.{name}: the image is too plain there to track. Choose a corner or a mark")
    depth = depth_at(frame.depth, np.array(point.at or np.mean(point.corners or (), axis=0)))
    return point.model_copy(update={"picture": encoded(picture), "depth_m": round(depth, 4) if depth > 0 else None})


class Sketch:
    """Each method gives the name of what it drew. Unless the camera is `alone`, names start with the camera's."""

    def __init__(self, camera: str, frame: Frame, alone: bool = True) -> None:
        self._camera, self._frame, self._prefix = camera, frame, "" if alone else f"{camera}-"
        self._by_depth = alone and bool(frame.depth.any())
        self.points: dict[str, Point] = {}
        self.lines: dict[str, dict[str, Any]] = {}

    def tracked(self, name: str, at: Array) -> str:
        return self._point(name, "tracked", at)

    def found(self, name: str, at: Array) -> str:
        return self._point(name, "found", at)

    def fixed(self, name: str, at: Array) -> str:
        return self._point(name, "fixed", at)

    def free(self, name: str, of: Sequence[str], at: Array | None = None) -> str:
        return self._point(name, "free", at, of=of)

    def line(self, name: str, *through: str) -> str:
        self.lines[self._prefix + name] = {"through": through}
        return self._prefix + name

    def plumb(self, at: Array) -> str:
        """A line that is upright in the image. In a level camera, near the image's middle, that is truly upright."""
        return self.line("plumb", self.fixed("top", at * (1, 0)), self.fixed("bottom", at))

    def join(self, kind: str, move: str, to: str, **settings: Any) -> dict[str, Any]:
        return {"kind": kind, "move": move, "to": to, "depth": self._by_depth and kind == "point-to-point"} | settings

    def _point(self, name: str, kind: str, at: Array | None, **more: Any) -> str:
        name, pixel = self._prefix + name, None if at is None else np.round(at, 2).tolist()
        point = validated({"kind": kind, "camera": self._camera, "at": pixel} | more, Point, f"points.{name}")
        self.points[name] = pictured(name, point, self._frame)
        return name
