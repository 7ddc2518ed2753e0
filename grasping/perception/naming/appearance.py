"""What a thing looks like, and how alike two looks are.

DINOv2 says what each patch shows and cares little for colour, so a red and a blue box of one shape are twins to it.
Colour is therefore compared as well: patch by patch, and over the whole thing.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import cv2
import numpy as np
from scipy.spatial.distance import cdist

from grasping.geometry.poses import Array
from grasping.perception.networks.dinov2 import DINOV2, PATCH
from grasping.perception.networks.graph import normalised

_CELLS, _MARGIN = 12, 1.1
_SAMPLES = 128
# From the logarithms of red, green and blue to two axes of hue and one of brightness, along which light only shifts.
_OPPONENT = np.array([[2**-0.5, -(2**-0.5), 0], [6**-0.5, 6**-0.5, -2 * 6**-0.5], [1 / 3] * 3])
# Along those axes: how far colours may differ, and how much of that may be put down to the light.
_PATCH_SPREAD, _PATCH_SHIFT = np.array([0.5, 0.5, 1.5]), np.array([0.05, 0.1, 0.5])
_PALETTE_TESTS = (((0.1, 0.1, 0.5), (0.0, 0.0, 0.0)), ((0.12, 0.12, 0.25), (0.1, 0.15, 0.7)))
_PALETTE_POWER = 0.12


@dataclass(frozen=True)
class Appearance:
    """Each patch on the thing has a unit `token`, a colour and a `weight`. The `palette` is a sample of its pixels."""

    tokens: Array
    colours: Array
    weights: Array
    palette: Array


@cache
def network() -> Any:
    return DINOV2.session()


def patches(rgb: Array) -> tuple[Array, Array]:
    """The tokens and colours of an image whose sides are whole patches."""
    tokens = network().run(None, {"images": normalised(rgb)[None]})[0][0, 1:]
    means = cv2.resize(rgb, (rgb.shape[1] // PATCH, rgb.shape[0] // PATCH), interpolation=cv2.INTER_AREA)
    return tokens / np.linalg.norm(tokens, axis=1, keepdims=True), _opponent(means.reshape(-1, 3))


def appearance(rgb: Array, mask: Array, quarter_turns: int = 0) -> Appearance:
    """Of the thing that `mask` marks. Its box is stretched to a square, which evens out much of a change of view."""
    x, y, width, height = cv2.boundingRect(mask.astype(np.uint8))
    size = np.maximum(np.rint(_MARGIN * np.array([width, height])), 2).astype(int).tolist()

    def square(image: Array, side: int) -> Array:
        part = cv2.getRectSubPix(image, size, (x + (width - 1) / 2, y + (height - 1) / 2))
        how = cv2.INTER_AREA if min(size) > side else cv2.INTER_LINEAR
        return np.rot90(cv2.resize(cv2.resize(part, (side, size[1]), interpolation=how), (side, side)), quarter_turns)

    tokens, colours = patches(np.ascontiguousarray(square(rgb, _CELLS * PATCH)))
    gap = np.ones((min(max(width, height) // 6, 41) | 1,) * 2)
    filled = square(255 * cv2.morphologyEx(mask.astype(np.uint8), cv2.MORPH_CLOSE, gap), _CELLS * PATCH)
    weights = filled.reshape(_CELLS, PATCH, _CELLS, PATCH).mean(axis=(1, 3)).ravel()
    own = weights >= 0.3 * weights.max()
    return Appearance(tokens[own], colours[own], (weights[own] + 1) / (weights[own] + 1).sum(), palette(rgb, mask))


def palette(rgb: Array, mask: Array) -> Array:
    inner = cv2.erode(mask.astype(np.uint8), np.ones((3, 3))) > 0
    pixels = rgb[inner if inner.sum() > 20 else mask]
    return _opponent(pixels[np.random.default_rng(0).integers(len(pixels), size=_SAMPLES)])


def palette_likeness(a: Array, b: Array) -> float:
    """From 0 to 1, and never less than the `likeness` of the things."""
    product = 1.0
    for spread, most_shift in _PALETTE_TESTS:
        x, y = a / spread, (b + _shift(a, b, np.array(most_shift))) / spread
        product *= _near(x, y).mean() / np.sqrt(_near(x, x).mean() * _near(y, y).mean())
    return float(product**_PALETTE_POWER)


def patch_likeness(look: Appearance, tokens: Array, colours: Array) -> Array:
    """Of each of the look's patches, in rows, to each of the others."""
    return np.asarray((look.tokens @ tokens.T) * _near(look.colours / _PATCH_SPREAD, colours / _PATCH_SPREAD))


def likeness(a: Appearance, b: Appearance) -> float:
    """From 0 to 1: how well each patch of either is matched by some patch of the other."""
    pairs = patch_likeness(a, b.tokens, b.colours + _shift(a.palette, b.palette, _PATCH_SHIFT))
    matched = (pairs.max(axis=1) @ a.weights + pairs.max(axis=0) @ b.weights) / 2
    return float(matched * palette_likeness(a.palette, b.palette))


def _opponent(pixels: Array) -> Array:
    return np.asarray(np.log(pixels + 16.0) @ _OPPONENT.T)


def _shift(a: Array, b: Array, most: Array) -> Array:
    return np.asarray(np.clip(a.mean(axis=0) - b.mean(axis=0), -most, most))


def _near(a: Array, b: Array) -> Array:
    return np.asarray(np.exp(-cdist(a, b, "sqeuclidean") / 2))
