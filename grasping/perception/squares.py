"""Black squares in an image, many at a time. Their corners are (n, 4, 2), clockwise from the top left."""

from functools import cache

import cv2
import numpy as np

from grasping.geometry.poses import Array

_NEXT, _LAST = np.array([1, 2, 3, 0]), np.array([3, 0, 1, 2])
_LEAST = np.array([1e-8, 0.0]).reshape(2, 1, 1, 1)  # so that a line with no step divides by no zero
_SETTLED_PX = 0.3


class _Comb:
    """Search lines across an edge, and the matrices that sum over them."""

    def __init__(self, lines: int, samples: int) -> None:
        self.along, across = np.linspace(0.12, 0.88, lines), np.linspace(-1, 1, samples)
        grid = np.reshape(np.meshgrid(self.along, across, indexing="ij"), (2, -1))
        self.grid = np.vstack([np.ones(lines * samples), grid]).astype(np.float32)
        steps = np.column_stack([np.ones(samples - 1), (across[1:] + across[:-1]) / 2])
        self.moments = np.vstack([steps, (0, 0)]).astype(np.float32)  # the last step is from one line to the next
        self.powers = np.vander(self.along, 3, increasing=True)


_ROUGH, _FINE = _Comb(6, 11), _Comb(20, 17)


def sharpened(grey: Array, corners: Array, cells: int) -> tuple[Array, Array]:
    """Corners where the four edges cross, each edge a line fitted through its dark-to-light steps.

    A blurred corner is pulled inwards, but a blurred edge stays put. The second array is false for a square with an
    edge that is not straight, as when something covers part of it.
    """
    points = corners[..., 0] + 1j * corners[..., 1]  # as complex numbers, they take fewer steps
    with np.errstate(all="ignore"):
        for comb in (_ROUGH, _FINE, _FINE, _FINE):
            better, straight = _refitted(grey, points, cells, comb)
            moved = np.abs(better - points).max(axis=1)
            points = np.where(moved[:, None] < 1e3, better, points)
            if comb is _FINE and moved[straight].max(initial=0) < _SETTLED_PX:
                break
    return np.ascontiguousarray(points).view(float).reshape(-1, 4, 2), straight & (moved < 1e3)


def relative_depths(corners: Array) -> Array:
    """Those of each square's corners, (n, 4), scaled so that opposite ones add up to 1."""
    points = corners @ (1, 1j)
    first, second, apart = points[:, 2] - points[:, 0], points[:, 3] - points[:, 1], points[:, 1] - points[:, 0]
    s, t = _cross(apart, np.array([second, first])) / (_cross(first, second) + 1e-12)
    return np.array([1 - s, 1 - t, s, t]).T


def bilinear_weights(shares: Array) -> Array:
    """The corners' weights for a grid of points on a square, row by row."""
    u, v = (each.ravel() for each in np.meshgrid(shares, shares))
    return np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])


def cell_values(grey: Array, corners: Array, cells: int) -> Array:
    """The brightness at the centres of each square's cells, row by row."""
    depths, weights = relative_depths(corners), _cell_weights(cells)
    x, y = ((corners.transpose(2, 0, 1) * depths) @ weights / (depths @ weights)).astype(np.float32)
    return np.asarray(cv2.remap(grey, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE))


@cache
def _cell_weights(cells: int) -> Array:
    return bilinear_weights((np.arange(cells) + 0.5) / cells).T


def _cross(a: Array, b: Array) -> Array:
    return np.asarray((a.conj() * b).imag)


def _refitted(grey: Array, starts: Array, cells: int, comb: _Comb) -> tuple[Array, Array]:
    edges = starts.take(_NEXT, 1) - starts
    lengths = np.abs(edges)
    outward = -1j * edges / lengths
    cell = np.abs(_cross(edges, edges.take(_LAST, 1))) / (cells * lengths)
    reach = np.minimum(np.maximum(0.75 * cell, 1.5), 4.0)
    frames = np.array([starts, edges, reach * outward], np.complex64).reshape(3, -1).T
    x, y = np.array([frames.real, frames.imag]) @ comb.grid
    values = cv2.remap(grey, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).reshape(1, -1)
    rise = np.zeros(values.size, np.float32)
    rise[:-1] = cv2.subtract(values[:, 1:], values[:, :-1])  # a fall counts as 0
    rise *= rise
    moments = (rise.reshape(-1, len(comb.moments)) @ comb.moments).T.reshape(2, *starts.shape, -1) + _LEAST
    (s0, s1, s2), (t0, t1, _) = (moments @ comb.powers).transpose(0, 3, 1, 2)
    slope = (s0 * t1 - s1 * t0) / (s0 * s2 - s1 * s1)
    intercept = (t0 - slope * s1) / s0
    straight = np.ones(len(starts), bool)
    if comb is _FINE:
        misses = np.abs(moments[1] / moments[0] - slope[..., None] * comb.along - intercept[..., None])
        excess = (misses - ((0.5 + 0.05 * cell) / reach)[..., None]) * np.sqrt(moments[0])
        straight = (excess @ comb.powers[:, 0]).max(axis=1) <= 0
    outward *= reach
    starts, edges = starts + intercept * outward, edges + slope * outward
    before = edges.take(_LAST, 1)
    return starts + edges * (_cross(starts.take(_LAST, 1) - starts, before) / _cross(edges, before)), straight
