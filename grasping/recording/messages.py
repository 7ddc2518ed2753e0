"""Our data as Foxglove's well-known messages."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

import cv2
import numpy as np

from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, quaternion
from grasping.recording.tape import nanoseconds
from grasping.recording.topics import CAMERA, WORLD

_JPEG_QUALITY = 80
_DEPTH_STRIDE = 2

Placed = tuple[Sequence[float], Sequence[float]]  # a position, and a quaternion as x, y, z, w


@cache
def _schema(name: str) -> Any:
    """Loaded on first use, since most requests are not recorded."""
    return getattr(import_module(f"foxglove_schemas_protobuf.{name}_pb2"), name)


@dataclass(frozen=True)
class Stroke:
    """A line through pixels, in 8-bit RGB, with a text at its first."""

    pixels: Array
    colour: tuple[int, int, int]
    thickness: int = 2
    text: str = ""


@dataclass(frozen=True)
class Solid:
    """Triangles that move with a frame. `colour` runs from 0 to 1."""

    frame: str
    vertices: Array
    faces: Array
    colour: Sequence[float]


def placed(a_T_b: Array) -> Placed:
    return a_T_b[:3, 3].tolist(), quaternion(a_T_b).tolist()


def picture(stamp: float, rgb: Array) -> Any:
    data = cv2.imencode(".jpg", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR), [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1]
    return _schema("CompressedImage")(timestamp=_time(stamp), frame_id=CAMERA, format="jpeg", data=data.tobytes())


def depth_picture(stamp: float, depth: Array) -> Any:
    """Every second pixel, as 16-bit millimetres."""
    millimetres = np.rint(np.clip(1000 * depth[::_DEPTH_STRIDE, ::_DEPTH_STRIDE], 0, 65535)).astype(np.uint16)
    data = cv2.imencode(".png", millimetres)[1].tobytes()
    return _schema("CompressedImage")(timestamp=_time(stamp), frame_id=CAMERA, format="png", data=data)


def calibration(stamp: float, camera: Intrinsics) -> Any:
    return _schema("CameraCalibration")(
        timestamp=_time(stamp),
        frame_id=CAMERA,
        width=camera.width,
        height=camera.height,
        K=camera.matrix.ravel().tolist(),
        R=np.eye(3).ravel().tolist(),
        P=(camera.matrix @ np.eye(3, 4)).ravel().tolist(),
    )


def annotations(stamp: float, strokes: Iterable[Stroke]) -> Any:
    message = _schema("ImageAnnotations")(timestamp=_time(stamp))
    for stroke in strokes:
        if np.abs(stroke.pixels).max() > 1e5:  # behind the lens
            continue
        points = [{"x": x, "y": y} for x, y in (stroke.pixels + 0.5).tolist()]  # Foxglove counts from a pixel's corner
        colour = _colour([part / 255 for part in stroke.colour])
        message.points.add(
            timestamp=message.timestamp,
            type="LINE_STRIP",
            points=points,
            outline_color=colour,
            thickness=stroke.thickness,
        )
        if stroke.text:
            message.texts.add(
                timestamp=message.timestamp,
                position=points[0],
                text=stroke.text,
                font_size=16,
                text_color=colour,
                background_color=_colour((0.1, 0.12, 0.15)),
            )
    return message


def joint_states(stamp: float, field: str, values: Mapping[str, float]) -> Any:
    """`field` is `position` or `velocity`."""
    return _schema("JointStates")(
        timestamp=_time(stamp), joints=[{"name": name, field: value} for name, value in values.items()]
    )


def pose_in_world(stamp: float, world_T_frame: Array) -> Any:
    position, turn = placed(world_T_frame)
    pose = {"position": _vector(position), "orientation": _vector(turn)}
    return _schema("PoseInFrame")(timestamp=_time(stamp), frame_id=WORLD, pose=pose)


def transforms(stamp: float, frames: Mapping[str, Placed]) -> Any:
    message, time = _schema("FrameTransforms")(), nanoseconds(stamp)
    for name, (position, turn) in frames.items():  # field by field, which is three times as fast
        item = message.transforms.add(parent_frame_id=WORLD, child_frame_id=name)
        item.timestamp.seconds, item.timestamp.nanos = divmod(time, 10**9)
        shift, rotation = item.translation, item.rotation
        shift.x, shift.y, shift.z = position
        rotation.x, rotation.y, rotation.z, rotation.w = turn
    return message


def scene(stamp: float, solids: Iterable[Solid], removed: Iterable[str] = ()) -> Any:
    """One entity for each frame, named after it."""
    message = _schema("SceneUpdate")(
        deletions=[{"timestamp": _time(stamp), "type": "MATCHING_ID", "id": name} for name in removed]
    )
    entities: dict[str, Any] = {}
    for solid in solids:
        if solid.frame not in entities:
            entities[solid.frame] = message.entities.add(
                timestamp=_time(stamp), frame_id=solid.frame, id=solid.frame, frame_locked=True
            )
        entities[solid.frame].triangles.add(
            pose={"orientation": {"w": 1.0}},
            points=[{"x": x, "y": y, "z": z} for x, y, z in solid.vertices.tolist()],
            indices=solid.faces.ravel().tolist(),
            color=_colour(solid.colour),
        )
    return message


def log(stamp: float, source: str, text: str, level: str = "INFO") -> Any:
    return _schema("Log")(timestamp=_time(stamp), level=level, name=source, message=text)


def _time(seconds: float) -> Any:
    return dict(zip(("seconds", "nanos"), divmod(nanoseconds(seconds), 10**9), strict=True))


def _vector(values: Sequence[float]) -> Any:
    return dict(zip("xyzw", values, strict=False))


def _colour(rgb: Sequence[float]) -> Any:
    return dict(zip("rgba", (*rgb[:3], 1.0), strict=True))
