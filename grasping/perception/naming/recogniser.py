"""Finds taught things in a photo: among its segments, and wherever else its patches look like them."""

import hashlib
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from zipfile import BadZipFile

import cv2
import numpy as np

from grasping.errors import BadInput
from grasping.files import read_bytes, write_atomically
from grasping.geometry.poses import Array
from grasping.perception.camera.image_file import MAX_IMAGE_BYTES
from grasping.perception.detection.base import overlap
from grasping.perception.naming.appearance import (
    Appearance,
    appearance,
    likeness,
    network,
    palette,
    palette_likeness,
    patch_likeness,
    patches,
)
from grasping.perception.naming.library import Library, Taught, read_photo
from grasping.perception.naming.outline import LEAST_SIDE, box_of
from grasping.perception.networks.dinov2 import DINOV2, PATCH
from grasping.resources import cache_folder

# The likeness that is needed: of a thing with one photo, and at most, of one whose own photos agree well.
LEAST, MOST = 0.53, 0.66
_BELOW_OWN = 0.08
_CLEAR, _CLOSE = 0.7, 0.04  # a match that ends the search, and how far behind the best another may be
_MOST_SEGMENTS, _LEAST_PALETTE = 7, 0.68
_FRAME_CELLS, _LEAST_PATCH = 32, 0.38
_TURNS = 4
_EDITION = b"1"  # of `appearance`, whose results the cache keeps


@dataclass(frozen=True)
class Match:
    """`segment` is an index into those that were given, unless the search found it by its patches."""

    score: float
    mask: Array
    segment: int | None


class Recogniser:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._looks: dict[Taught, list[list[Appearance]]] = {}

    def prepare(self, taught: Taught) -> None:
        """Raises `BadInput` now if the network or a photo cannot be had."""
        network()
        self._of(taught)

    def find(self, taught: Taught, rgb: Array, segments: Sequence[Array]) -> list[Match]:
        """The best match, and any others nearly as good. A thing that is more like another taught one is none."""
        photos = self._of(taught)
        looks, needed = [look for turns in photos for look in turns], _needed(photos)
        matches: list[tuple[Match, Appearance]] = []

        def compare(mask: Array, index: int | None) -> None:
            seen = appearance(rgb, mask)
            matches.append((Match(max(likeness(look, seen) for look in looks), mask, index), seen))

        colours = [palette(rgb, mask) for mask in segments]
        bounds = np.array([max(palette_likeness(turns[0].palette, each) for turns in photos) for each in colours])
        for index in np.argsort(-bounds)[: min(_MOST_SEGMENTS, np.count_nonzero(bounds > _LEAST_PALETTE))]:
            compare(segments[index], int(index))
        if max((match.score for match, _ in matches), default=0.0) < _CLEAR:
            for mask in _regions(looks, rgb):
                if all(overlap(box_of(mask), box_of(match.mask)) < 0.8 for match, _ in matches):
                    compare(mask, None)
        kept: list[Match] = []
        for match, seen in sorted(matches, key=lambda row: -row[0].score):
            if match.score < max(needed, kept[0].score - _CLOSE if kept else 0.0):
                break
            is_new = all(overlap(box_of(match.mask), box_of(other.mask)) < 0.1 for other in kept)
            kept += [match] * (is_new and not self._is_another(taught, seen, match.score))
        return kept

    def _is_another(self, taught: Taught, seen: Appearance, score: float) -> bool:
        for other in self._library.objects().values():
            with suppress(BadInput):  # its fault is told when it is asked for
                for turns in self._of(other) if other.name != taught.name else ():
                    could_be = palette_likeness(turns[0].palette, seen.palette) > score
                    if could_be and max(likeness(look, seen) for look in turns) > score + _CLOSE / 2:
                        return True
        return False

    def _of(self, taught: Taught) -> list[list[Appearance]]:
        """Each of its photos, turned four ways, since it may lie on a side."""
        if taught not in self._looks:
            self._looks[taught] = [_embedded(*files) for files in taught.photos]
        return self._looks[taught]


def _embedded(image: Path, mask: Path) -> list[Appearance]:
    """The cache keeps the result for this network. The library has only the photos, and so outlives it."""
    content = [_EDITION, DINOV2.network.name.encode(), *(read_bytes(file, MAX_IMAGE_BYTES) for file in (image, mask))]
    cached = cache_folder() / f"looks-{hashlib.sha256(b''.join(content)).hexdigest()[:24]}.npz"
    with suppress(OSError, ValueError, EOFError, BadZipFile), np.load(cached) as stored:
        parts = list(stored.values())
        return [Appearance(*parts[at : at + 4]) for at in range(0, len(parts), 4)]
    photo, data = read_photo(image, mask), io.BytesIO()
    looks = [appearance(*photo, turns) for turns in range(_TURNS)]
    np.savez(data, *(part for look in looks for part in vars(look).values()))
    write_atomically(cached, data.getvalue())
    return looks


def _needed(photos: Sequence[Sequence[Appearance]]) -> float:
    """Each photo is one more chance for a look-alike to pass, and together they show how well a true match scores."""
    own = [max(likeness(look, b[0]) for look in a) for a, b in combinations(photos, 2)]
    return float(np.clip(np.median(own) - _BELOW_OWN, LEAST, MOST)) if own else LEAST


def _regions(looks: Sequence[Appearance], rgb: Array) -> Iterator[Array]:
    """Masks around the patches that are most like the thing's, for where depth has split or missed it."""
    size = np.array(rgb.shape[1::-1])
    cells = np.maximum(np.rint(_FRAME_CELLS * size / size.max()), 2).astype(int)
    frame = patches(cv2.resize(rgb, (PATCH * cells).tolist(), interpolation=cv2.INTER_AREA))
    pairs = [patch_likeness(look, *frame) for look in looks]
    best = max(pairs, key=lambda each: each.max(axis=1).mean())
    if best.max(axis=1).mean() > _LEAST_PATCH:
        yield _around_matches(best, cells, size)
    alike = np.max([each.max(axis=0) for each in pairs], axis=0).reshape(cells[::-1])
    alike = cv2.GaussianBlur(cv2.resize(alike, size.tolist()), (0, 0), size.max() / _FRAME_CELLS / 3)
    peak, usual = alike.argmax(), np.median(alike)
    for share in (0.65, 0.45) if alike.flat[peak] > _LEAST_PATCH else ():
        labels = cv2.connectedComponents((alike > usual + share * (alike.flat[peak] - usual)).astype(np.uint8))[1]
        x0, y0, x1, y1 = box_of(mask := labels == labels.flat[peak])
        if min(x1 - x0, y1 - y0) > LEAST_SIDE and mask.mean() < 0.5:
            yield mask


def _around_matches(pairs: Array, cells: Array, size: Array) -> Array:
    """The hull of the cells where the thing's patches find their best matches, without those that stray."""
    places = np.column_stack(np.unravel_index(pairs.argmax(axis=1), cells[::-1]))[:, ::-1]
    gaps = np.linalg.norm(places - np.median(places, axis=0), axis=1)
    corners = (places[gaps <= 2 * np.median(gaps), None] + [(0, 0), (0, 1), (1, 0), (1, 1)]) * size / cells
    hull = cv2.convexHull(corners.reshape(-1, 2).astype(np.int32))
    return np.asarray(cv2.fillConvexPoly(np.zeros(size[::-1], np.uint8), hull, 1) > 0)
