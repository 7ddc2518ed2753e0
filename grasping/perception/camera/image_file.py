"""Reads colour and depth images as people save them."""

import io
import warnings
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from grasping.errors import BadInput
from grasping.files import read_bytes
from grasping.geometry.poses import Array

MAX_IMAGE_BYTES = 300_000_000
MAX_PIXELS = 64_000_000


def _decoded(path: Path, flags: int) -> Array:
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    data = read_bytes(path, MAX_IMAGE_BYTES)
    _check_pixels(path, _stated_pixels(data))
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error:
        image = None
    if image is None:
        raise BadInput(f"{path}: not an image that can be read")
    _check_pixels(path, image.shape[0] * image.shape[1])
    return np.asarray(image)


def _stated_pixels(data: bytes) -> float:
    """By the header, since a small file can unpack to gigabytes. 0 for a format that only OpenCV knows."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(io.BytesIO(data)) as header:
                return header.width * header.height
    except Image.DecompressionBombError:
        return np.inf
    except (OSError, ValueError, SyntaxError):
        return 0


def _check_pixels(path: Path, count: float) -> None:
    if count > MAX_PIXELS:
        raise BadInput(f"{path}: larger than the limit of {MAX_PIXELS // 10**6} megapixels")


def read_rgb(path: Path) -> Array:
    """8-bit RGB from a grey, colour, alpha or 16-bit image, turned as its EXIF data says."""
    image = _decoded(path, cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH)
    if image.dtype.kind == "f":
        image = np.rint(np.clip(np.nan_to_num(image) * (255 if np.nanmax(image) <= 2 else 1), 0, 255))
    elif image.dtype != np.uint8:  # cameras put 8, 10 or 12 bits into a 16-bit file, unscaled
        bits = int(image.max()).bit_length()
        image = np.maximum(image, 0) >> (next((each for each in (8, 10, 12, 16) if bits <= each), bits) - 8)
    return np.ascontiguousarray(image[..., ::-1], np.uint8)


def read_depth(path: Path, width: int, height: int, scale: float | None = None) -> Array:
    """Metres, with 0 where missing. Without `scale`, integers are millimetres and floats are metres."""
    return checked_depth(str(path), read_depth_with_unit(path, scale)[0], width, height)


def read_depth_with_unit(path: Path, scale: float | None, integer_unit: float = 0.001) -> tuple[Array, float]:
    """Unchecked, with the metres that one step was taken for."""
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
    unit = scale or (1.0 if raw.dtype.kind == "f" else integer_unit)
    depth = raw.astype(np.float32) * np.float32(unit)
    depth[~np.isfinite(depth) | (depth < 0)] = 0
    return depth, unit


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
