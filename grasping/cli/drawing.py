"""Draws findings onto an RGB image, in place."""

import cv2
import numpy as np

from grasping.geometry.poses import UP, Array, transform
from grasping.perception.objects import Found
from grasping.perception.view import View
from grasping.planning.candidates import Grasp

GREEN, YELLOW, WHITE, DARK = (60, 220, 110), (255, 215, 40), (255, 255, 255), (25, 30, 38)


def draw_object(image: Array, found: Found) -> None:
    """Its box and label, and its fitted axis and footprint."""
    x0, y0, x1, y1 = found.detection.box
    shape, turn = found.shape, np.linspace(0, 2 * np.pi, 40)
    draw_line(image, np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]), GREEN)
    draw_line(
        image,
        found.view.pixels(shape.base + shape.width / 2 * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])),
        WHITE,
        1,
    )
    draw_line(image, found.view.pixels(np.array([shape.base, shape.base + UP * shape.height])), WHITE, 1)
    draw_text(image, f"{found.detection.label} {found.detection.score:.2f}", (x0, y0 - 5), GREEN)


def draw_approach(image: Array, view: View, grasp: Grasp) -> None:
    """A fork: the approach line, and a prong on each side of the object."""
    half = grasp.width / 2 + 0.008
    prongs = np.array([(-half, 0, 0.025), (-half, 0, -0.045), (half, 0, -0.045), (half, 0, 0.025)])
    for line in (prongs, np.array([(0, 0, -0.045), (0, 0, -0.13)])):
        draw_line(image, view.pixels(transform(grasp.world_T_tool, line)), YELLOW, 3)


def draw_line(image: Array, pixels: Array, colour: tuple[int, int, int], thickness: int = 2) -> None:
    cv2.polylines(image, [np.rint(np.clip(pixels, -1e5, 1e5)).astype(np.int32)], False, colour, thickness, cv2.LINE_AA)


def draw_text(
    image: Array, text: str, at: tuple[float, float], colour: tuple[int, int, int], size: float = 0.5
) -> None:
    (width, height), below = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, 1)
    x, y = int(np.clip(at[0], 2, max(2, image.shape[1] - width))), int(max(at[1], height + 3))
    cv2.rectangle(image, (x - 2, y - height - 3), (x + width + 2, y + below), DARK, -1)
    cv2.putText(image, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)


def caption(image: Array, text: str) -> Array:
    draw_text(image, text, (12, len(image) - 16), WHITE, 0.75)
    return image
