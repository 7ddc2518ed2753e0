"""Reads colour and depth images as people save them."""

import io
from pathlib import Path

import cv2
import numpy as np

from grasping.errors import BadInput
from grasping.files import read_bytes
from grasping.geometry.poses import Array

MAX_IMAGE_BYTES = 300_000_000
MAX_PIXELS = 64_000_000


def _decoded(path: Path, flags: int) -> Array:
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    try:
        image = cv2.imdecode(np.frombuffer(read_bytes(path, MAX_IMAGE_BYTES), np.uint8), flags)
    except cv2.error:
        image = None
    if image is None:
        raise BadInput(f"{path}: not an image that can be read")
    if image.shape[0] * image.shape[1] > MAX_PIXELS:
        raise BadInput(f"{path}: larger than the limit of {MAX_PIXELS // 10**6} megapixels")
    return np.asarray(image)


def read_rgb(path: Path) -> Array:
    """8-bit RGB from a grey, colour, alpha or 16-bit image, turned as its EXIF data says."""
    return np.ascontiguousarray(_decoded(path, cv2.IMREAD_COLOR)[..., ::-1])


def read_depth(path: Path, width: int, height: int, scale: float | None = None) -> Array:
    """Metres, with 0 where missing. Without `scale`, integers are millimetres and floats are metres."""
    if path.suffix.casefold() == ".npy":
        try:
            raw = np.squeeze(np.load(io.BytesIO(read_bytes(path, MAX_IMAGE_BYTES)), allow_pickle=False))
        except (ValueError, EOFError, OSError, MemoryError):
            raise BadInput(f"{path}: not a NumPy array of numbers") from None
    else:
        raw = _decoded(path, cv2.IMREAD_UNCHANGED)
    if raw.ndim == 3 and raw.itemsize > 1 and (raw[..., :3] == raw[..., :1]).all():
        raw = raw[..., 0]
    if raw.ndim != 2 or raw.itemsize == 1 or raw.dtype.kind not in "uif":
        raise BadInput(f"{path}: this is a picture of depth (colourised or 8-bit). Save it as 16-bit millimetres")
    depth = raw.astype(np.float32) * np.float32(scale or (1.0 if raw.dtype.kind == "f" else 0.001))
    depth[~np.isfinite(depth) | (depth < 0)] = 0
    return checked_depth(str(path), depth, width, height)


def checked_depth(name: str, depth: Array, width: int, height: int) -> Array:
    if depth.shape != (height, width):
        raise BadInput(
            f"{name}: the depth image is {depth.shape[1]}×{depth.shape[0]}, but must be {width}×{height} "
            "like the colour image. Save depth aligned to colour"
        )
    typical = float(np.median(depth[depth > 0])) if depth.any() else 0.0
    if typical == 0:
        raise BadInput(f"{name}: it holds no depth at all")
    if not 0.05 < typical < 20:
        raise BadInput(
            f"{name}: the typical depth would be {typical:.3g} m. Give its unit in metres with --depth-scale"
        )
    return depth


def write_rgb(path: Path, rgb: Array) -> None:
    try:
        path.write_bytes(cv2.imencode(path.suffix, rgb[..., ::-1])[1].tobytes())
    except cv2.error:
        raise BadInput(f"{path}: unknown picture format. End the name in .png or .jpg") from None
    except OSError as error:
        raise BadInput(f"{path}: {(error.strerror or 'cannot be written').lower()}") from None
