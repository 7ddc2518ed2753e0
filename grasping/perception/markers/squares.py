"""Black squares in an image. Their corners are (n, 4, 2), clockwise from the top left; within, points are complex."""

import math

import numpy as np

from grasping.compiled import compiled
from grasping.geometry.poses import Array
from grasping.perception.camera.sampling import sample, sample_inside

_SETTLED_PX, _BLUR_PX = 0.3, 3.0
_ROUGH_LINES, _LINES, _SAMPLES = 4, 20, 17  # search lines across an edge, at first and then; and samples on each
_FIRST = 0.12  # the share of an edge that is left out at each end
_FACE, _FACE_STEP = 9, 0.7 / 8  # depths a side, and the share of it between them


@compiled("c16, c16")
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@compiled("u1[:, :], c16, c16, f8, f8, i8")
def _refitted(
    grey: Array, start: complex, edge: complex, reach: float, slack: float, lines: int
) -> tuple[complex, complex, bool]:
    """A line through the dark-to-light steps within `reach` of an edge, and whether they lie within `slack` of it."""
    outward, spacing = edge * (-1j * (1 / abs(edge))), 2 * reach / (_SAMPLES - 1)
    weights, offsets, apart = np.empty(lines), np.empty(lines), (1 - 2 * _FIRST) / (lines - 1)
    s0 = s1 = s2 = t0 = t1 = 0.0
    for line in range(lines):
        along, weight, moment = _FIRST + line * apart, 1e-8, 0.0
        at = start + along * edge - reach * outward
        before, middle = sample(grey, at.real, at.imag), start + along * edge
        is_inside = reach < middle.real < grey.shape[1] - reach - 2 and reach < middle.imag < grey.shape[0] - reach - 2
        is_inside = is_inside and abs(outward.real) + abs(outward.imag) < 2  # and so it is a number
        for step in range(1, _SAMPLES):
            x, y = at.real + step * spacing * outward.real, at.imag + step * spacing * outward.imag
            value = sample_inside(grey, x, y) if is_inside else sample(grey, x, y)
            rise, before = max(value - before, 0.0) ** 2, value
            weight, moment = weight + rise, moment + rise * ((step - 0.5) * spacing - reach)
        weights[line], offsets[line] = weight, moment / weight
        s0, s1, s2, t0, t1 = s0 + weight, s1 + weight * along, s2 + weight * along**2, t0 + moment, t1 + moment * along
    slope = (s0 * t1 - s1 * t0) / (s0 * s2 - s1 * s1)
    intercept, excess = (t0 - slope * s1) / s0, 0.0
    for line in range(lines):
        excess += (abs(offsets[line] - slope * (_FIRST + line * apart) - intercept) - slack) * math.sqrt(weights[line])
    return start + intercept * outward, edge + slope * outward, excess <= 0


@compiled("u1[:, :], f8[:, :, :], i8")
def sharpened(grey: Array, corners: Array, cells: int) -> tuple[Array, Array]:
    """Corners where the four edges cross, each edge a line fitted through its dark-to-light steps.

    A blurred corner is pulled inwards, but a blurred edge stays put. The second array is false for a square with an
    edge that is not straight, as when something covers part of it.
    """
    sharp, straight = np.empty(corners.shape), np.empty(len(corners), np.bool_)
    points, starts, edges = np.empty(4, np.complex128), np.empty(4, np.complex128), np.empty(4, np.complex128)
    for square in range(len(corners)):
        for k in range(4):
            points[k] = complex(corners[square, k, 0], corners[square, k, 1])
        for lines in (_ROUGH_LINES, _LINES, _LINES, _LINES, _LINES):
            straight[square], least_reach, moved = True, 4.0, 0.0
            for k in range(4):
                edge = points[k - 3] - points[k]
                cell = abs(_cross(edge, points[k] - points[k - 1])) / (cells * abs(edge))
                reach = min(max(0.75 * cell, 1.5), 4.0)
                starts[k], edges[k], is_straight = _refitted(grey, points[k], edge, reach, 0.5 + 0.05 * cell, lines)
                straight[square], least_reach = straight[square] and is_straight, min(least_reach, reach)
            for k in range(4):
                share = _cross(starts[k - 1] - starts[k], edges[k - 1]) / _cross(edges[k], edges[k - 1])
                corner = starts[k] + share * edges[k]
                if abs(corner - points[k]) < 1e3:
                    points[k], moved = corner, max(moved, abs(corner - points[k]))
                else:
                    straight[square] = False
            # An edge that lay within its search lines, blur and all, would be found in the same place again.
            if lines == _LINES and moved < max(least_reach - _BLUR_PX, _SETTLED_PX):
                break
        for k in range(4):
            sharp[square, k, 0], sharp[square, k, 1] = points[k].real, points[k].imag
    return sharp, straight


@compiled("f8[:, :], f8, f8")
def _on_square(corners: Array, u: float, v: float) -> complex:
    """The pixel of the point that lies `u` of the way across a square and `v` down it, in perspective."""
    a, b = complex(corners[0, 0], corners[0, 1]), complex(corners[1, 0], corners[1, 1])
    c, d = complex(corners[2, 0], corners[2, 1]), complex(corners[3, 0], corners[3, 1])
    s, t = _cross(b - a, d - b) / _cross(c - a, d - b), _cross(b - a, c - a) / _cross(c - a, d - b)
    # The diagonals part each other as the corners' depths do.
    wa, wb, wc, wd = (1 - u) * (1 - v) * (1 - s), u * (1 - v) * (1 - t), u * v * s, (1 - u) * v * t
    return (wa * a + wb * b + wc * c + wd * d) * (1 / (wa + wb + wc + wd))


@compiled("u1[:, :], f8[:, :], b1[:, :]")
def misread(grey: Array, corners: Array, white: Array) -> tuple[int, float]:
    """How many of one square's cells differ from the pattern, and by how much its white ones are lighter."""
    cells, values, light, dark, whites = len(white), np.empty(white.shape), 0.0, 0.0, 0
    for row, column in np.ndindex(white.shape):
        at = _on_square(corners, (column + 0.5) / cells, (row + 0.5) / cells)
        value = values[row, column] = sample(grey, at.real, at.imag)
        if white[row, column]:
            light, whites = light + value, whites + 1
        else:
            dark += value
    light, dark, wrong = light / whites, dark / (white.size - whites), 0
    for row, column in np.ndindex(white.shape):
        wrong += (values[row, column] > (light + dark) / 2) != white[row, column]
    return wrong, light - dark


@compiled("u1[:, :], f8[:, :, :], b1[:, :, :], f8")
def followed(grey: Array, expected: Array, patterns: Array, least_contrast: float) -> tuple[Array, Array]:
    """Sharpened corners, and whether each square is straight and shows its own pattern."""
    corners, is_seen = sharpened(grey, expected, patterns.shape[1])
    for square in range(len(corners)):
        if is_seen[square]:
            wrong, contrast = misread(grey, corners[square], patterns[square])
            is_seen[square] = contrast > least_contrast and wrong <= patterns.shape[1] // 4
    return corners, is_seen


@compiled("f8[:, :], f8[:, :, :], f8[:], f8, f8")
def in_sight(
    camera_T_body: Array, squares: Array, lens: Array, least_width: float, border: float
) -> tuple[Array, Array]:
    """The pixels of a body's squares (n, 4, 3), and whether each is turned to the camera, wide enough and inside.

    `lens` is the width, the height, fx, fy, cx and cy.
    """
    pixels, is_shown = np.empty((len(squares), 4, 2)), np.ones(len(squares), np.bool_)
    seen, points = np.empty(3), np.empty(4, np.complex128)
    for square in range(len(squares)):
        for k in range(4):
            for row in range(3):
                seen[row] = camera_T_body[row, 3]
                for column in range(3):
                    seen[row] += camera_T_body[row, column] * squares[square, k, column]
            for axis in range(2):
                at = pixels[square, k, axis] = lens[2 + axis] * seen[axis] / seen[2] + lens[4 + axis]
                is_shown[square] &= seen[2] > 0 and border < at < lens[axis] - 1 - border
            points[k] = complex(pixels[square, k, 0], pixels[square, k, 1])
        area = _cross(points[2] - points[0], points[3] - points[1]) / 2  # negative if it is turned away
        is_shown[square] &= area > least_width * max(abs(points[1] - points[0]), abs(points[3] - points[0]))
    return pixels, is_shown


@compiled("f4[:, :], f8[:, :]")
def centre_depth(depth: Array, corners: Array) -> float:
    """That of one square, from a plane through the depths on its face. NaN if too few are measured."""
    centre, count = _on_square(corners, 0.5, 0.5), _FACE**2
    places, values, middle = np.empty(count, np.complex128), np.empty(count), 0.0
    for index in range(count):
        at = _on_square(corners, 0.15 + index % _FACE * _FACE_STEP, 0.15 + index // _FACE * _FACE_STEP)
        x = min(round(at.real) if at.real > 0 else 0, depth.shape[1] - 1)
        y = min(round(at.imag) if at.imag > 0 else 0, depth.shape[0] - 1)
        places[index], values[index] = complex(x, y) - centre, depth[max(y, 0), max(x, 0)]
    for value in values:  # the median
        lower = 0
        for other in values:
            lower += int(other < value)
        middle = max(middle, value) if lower <= count // 2 else middle
    n = sx = sy = sxx = sxy = syy = w = wx = wy = 0.0
    for index in range(count):
        if values[index] > 0 and abs(values[index] - middle) < 0.04:
            u, v, nearness = places[index].real, places[index].imag, 1 / values[index]  # a plane is linear in 1/z
            n, sx, sy, sxx, sxy, syy = n + 1, sx + u, sy + v, sxx + u * u, sxy + u * v, syy + v * v
            w, wx, wy = w + nearness, wx + nearness * u, wy + nearness * v
    a, b, c = sxx * syy - sxy * sxy, sy * sxy - sx * syy, sx * sxy - sy * sxx  # Cramer's rule
    return (a * n + b * sx + c * sy) / (a * w + b * wx + c * wy) if n >= 0.7 * count else np.nan
