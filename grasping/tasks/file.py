"""Task files: points, lines and ellipses in the cameras' images, and steps of constraints between them."""

import base64
import binascii
import os
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import cv2
import numpy as np
import tomli_w
from pydantic import AfterValidator, Field, field_validator, model_validator
from typing_extensions import Self

from grasping.errors import suggestion
from grasping.files import Document, Section, one_of, plausible_metres, read_toml, write_atomically
from grasping.geometry.poses import Array
from grasping.perception.tracking.points.tracker import is_quadrilateral
from grasping.resources import find
from grasping.robot.protocols import MAIN_CAMERA
from grasping.servo.uncalibrated.inverse import SOLVERS

PICTURED = ("tracked", "patch", "found")
# What each kind of constraint moves, and to what.
CONSTRAINTS = {
    "point-to-point": ("point", "point"),
    "point-to-line": ("point", "line"),
    "point-to-ellipse": ("point", "ellipse"),
    "line-to-line": ("line", "line"),
    "parallel": ("line", "line"),
}
USUAL_HAND = "usual"
_PICTURE_SIDES = range(5, 257)

Coordinate = Annotated[float, Field(ge=-20_000, le=20_000)]
Pixel = tuple[Coordinate, Coordinate]


class Point(Section):
    """`at` is where it was drawn. A free point keeps its place among the points that it is `of`."""

    kind: Annotated[str, one_of(*PICTURED, "fixed", "free")] = "tracked"
    camera: str = MAIN_CAMERA
    at: Pixel | None = None
    corners: tuple[Pixel, Pixel, Pixel, Pixel] | None = None
    depth_m: Annotated[float, Field(gt=0), AfterValidator(partial(plausible_metres, most=20.0))] | None = None
    of: tuple[str, ...] = Field((), max_length=32)
    picture: str | None = Field(None, max_length=400_000, repr=False)

    @field_validator("camera")
    @classmethod
    def _any_case(cls, camera: str) -> str:
        return camera.casefold()

    @field_validator("picture")
    @classmethod
    def _readable(cls, picture: str | None) -> str | None:
        if picture is not None:
            decoded(picture)
        return picture

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.kind == "patch") != (self.corners is not None):
            raise ValueError("a patch needs its four corners, and no other kind takes them")
        if self.corners and not is_quadrilateral(np.array(self.corners)):
            raise ValueError("corners: they must go clockwise around a patch that is at least 6 pixels across")
        if (self.kind == "free") != bool(self.of):
            raise ValueError("a free point needs of = [the points that carry it], and no other kind takes it")
        if self.at is None and self.kind not in ("patch", "free"):
            raise ValueError("needs at = [u, v]")
        if self.picture and self.kind not in PICTURED:
            raise ValueError(f"picture: a {self.kind} point has none")
        return self


class Line(Section):
    through: tuple[str, str]


class Ellipse(Section):
    through: tuple[str, ...] = Field(min_length=5, max_length=32)


class Constraint(Section):
    kind: Annotated[str, one_of(*CONSTRAINTS)] = "point-to-point"
    move: str
    to: str
    weight: float = Field(1.0, ge=0, le=1000)
    priority: int = Field(1, ge=1, le=9)
    depth: bool = False
    handles: tuple[Pixel, Pixel] | None = None

    @model_validator(mode="after")
    def _fitting(self) -> Self:
        if self.kind != "point-to-point" and (self.depth or self.handles):
            raise ValueError("only point-to-point takes depth or handles")
        if self.move == self.to:
            raise ValueError(f"move and to are both '{self.to}'")
        return self


class Steering(Section):
    """How the arm is taken to a goal in the image."""

    mode: Annotated[str, one_of("velocity", "position")] = "velocity"
    solver: Annotated[str, one_of(*SOLVERS)] = "svd"
    speed_px_s: float = Field(50.0, ge=1, le=300)
    waypoints: int = Field(8, ge=1, le=200)
    max_step_rad: float = Field(0.1, ge=0.001, le=0.3)
    tolerance_px: float = Field(1.0, ge=0.05, le=100)
    slack_px: float = Field(8.0, ge=0)
    explore: Annotated[str, one_of("if-needed", "first", "never")] = "if-needed"
    explore_px: float = Field(16.0, ge=2, le=60)


class Step(Steering):
    """The hand takes its shape, the fingers move, and then the arm meets the constraints."""

    name: str = ""
    hand: str | None = None
    fingers: float | None = Field(None, ge=0, le=100)
    holding: bool = False
    joints: str | tuple[int | str, ...] = ()
    constraints: tuple[Constraint, ...] = Field((), max_length=64)


class Task(Document):
    name: str = ""
    robot: str | None = None
    scene: str | None = None
    points: dict[str, Point] = Field({}, max_length=200)
    lines: dict[str, Line] = Field({}, max_length=200)
    ellipses: dict[str, Ellipse] = Field({}, max_length=200)
    steps: tuple[Step, ...] = Field((), max_length=100)
    _source: str = "task"

    @model_validator(mode="after")
    def _joined_up(self) -> Self:
        names = [*self.points, *self.lines, *self.ellipses]
        for name in names:
            if names.count(name) > 1 or not name or "." in name:
                raise ValueError(f"'{name}': each point, line and ellipse needs a name of its own, without a dot")
        placed: set[str] = set()
        for name, point in self.points.items():
            self._check(f"points.{name}.of", [(other, "point") for other in point.of], point.camera)
        while ready := {n for n, p in self.points.items() if {owner(a) for a in p.of} <= placed} - placed:
            placed |= ready
        if circular := [name for name in self.points if name not in placed]:
            raise ValueError(f"points.{circular[0]}.of: free points carry each other in a circle")
        for table, figures in (("lines", self.lines), ("ellipses", self.ellipses)):
            for name, figure in figures.items():
                if len(set(figure.through)) < len(figure.through):
                    raise ValueError(f"{table}.{name}.through: names a point twice")
                self._check(f"{table}.{name}.through", [(point, "point") for point in figure.through])
        for field, constraint in self.constraints():
            self._check(field, list(zip((constraint.move, constraint.to), CONSTRAINTS[constraint.kind], strict=True)))
        return self

    def _check(self, field: str, wanted: list[tuple[str, str]], camera: str | None = None) -> None:
        known = {"point": self.point_names, "line": list(self.lines), "ellipse": list(self.ellipses)}
        for name, sort in wanted:
            if name not in known[sort]:
                raise ValueError(f"{field}: there is no {sort} '{name}'. {suggestion(name, known[sort])}")
            camera = camera or self.camera_of(name)
            if self.camera_of(name) != camera:
                raise ValueError(f"{field}: '{name}' is in the camera {self.camera_of(name)}, and not in {camera}")

    @property
    def point_names(self) -> list[str]:
        """A patch's name stands for its middle, and NAME.1 to NAME.4 for its corners."""
        corners = [f"{name}.{number}" for name, point in self.points.items() if point.corners for number in range(1, 5)]
        return [*self.points, *corners]

    def constraints(self) -> Iterator[tuple[str, Constraint]]:
        """Each with its field's name."""
        for index, step in enumerate(self.steps):
            yield from ((f"steps[{index}].constraints[{n}]", each) for n, each in enumerate(step.constraints))

    def camera_of(self, name: str) -> str:
        figure = self.lines.get(name) or self.ellipses.get(name)
        return self.points[owner(figure.through[0] if figure else name)].camera

    def sources(self, *names: str) -> set[str]:
        """The tracked, found and fixed points and the patches on which these points and figures rest."""
        found, waiting, seen = set(), list(names), set()
        while waiting:
            if (name := owner(waiting.pop())) not in seen:
                seen.add(name)
                figure = self.lines.get(name) or self.ellipses.get(name)
                parts = figure.through if figure else self.points[name].of
                waiting += parts
                found |= set() if parts else {name}
        return found

    def needed_by(self, step: Step) -> set[str]:
        return self.sources(*(name for each in step.constraints for name in (each.move, each.to)))


def owner(name: str) -> str:
    """The patch of which `name` is a corner, or else `name`."""
    return name.partition(".")[0]


def encoded(rgb: Array) -> str:
    return base64.b64encode(cv2.imencode(".png", rgb[..., ::-1])[1].tobytes()).decode()


def decoded(picture: str) -> Array:
    try:
        data = base64.b64decode("".join(picture.split()), validate=True)
    except (binascii.Error, ValueError):
        data = b""
    sides = (int.from_bytes(data[at : at + 4], "big") for at in (16, 20))
    fits = data.startswith(b"\x89PNG\r\n\x1a\n") and all(side in _PICTURE_SIDES for side in sides) and _is_whole(data)
    bgr = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR) if fits else None
    if bgr is None:
        raise ValueError("not a PNG of 5 to 256 pixels a side, in base64. Delete it, and it is cut from the new image")
    return np.ascontiguousarray(bgr[..., ::-1])


def _is_whole(png: bytes) -> bool:
    """Each chunk's checksum holds, up to the last. libpng would print its own complaint about any other."""
    at = 8
    while (end := at + 8 + int.from_bytes(png[at : at + 4], "big")) + 4 <= len(png):
        if zlib.crc32(png[at + 4 : end]) != int.from_bytes(png[end : end + 4], "big"):
            break
        if png[at + 4 : at + 8] == b"IEND":
            return True
        at = end + 4
    return False


def load_task(name: str | Path) -> Task:
    """A shipped task or a file. A robot or scene that lies beside the file gets its full path."""
    path = find("task", name)
    task = read_toml(path, Task, may_be_empty=True)  # the editor starts from one
    beside = {field: path.parent / (getattr(task, field) or "").replace("\\", "/") for field in ("robot", "scene")}
    task = task.model_copy(
        update={field: str(at.resolve()) for field, at in beside.items() if getattr(task, field) and os.path.exists(at)}
    )
    return task.named(str(path))


def save_task(task: Task, path: Path) -> None:
    """Replaces the file at one stroke, so that a crash leaves the old one whole."""
    content: dict[str, Any] = {"version": task.version} | task.model_dump(mode="json", exclude_defaults=True)
    for field in ("robot", "scene"):
        if Path(content.get(field, "")).is_absolute():
            content[field] = Path(os.path.relpath(content[field], path.resolve().parent)).as_posix()
    write_atomically(path, tomli_w.dumps(content).encode())
