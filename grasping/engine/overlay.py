"""What the robot believes, as strokes to draw on a camera's frame."""

import cv2
import numpy as np

from grasping.geometry.poses import UP, Array, transform
from grasping.geometry.shape import Shape
from grasping.perception.detection.base import Detection
from grasping.perception.view import View
from grasping.recording.messages import Stroke

GREEN, YELLOW, WHITE, CYAN, PINK = (60, 220, 110), (255, 215, 40), (255, 255, 255), (70, 210, 255), (255, 120, 220)
_AXES = (255, 70, 70), (70, 255, 70), (80, 120, 255)


def box(detection: Detection) -> Stroke:
    x0, y0, x1, y1 = detection.box
    corners = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)]) - 0.5
    return Stroke(corners, GREEN, 2, f"{detection.label} {detection.score:.2f}")


def mask_outlines(mask: Array) -> list[Stroke]:
    contours = cv2.findContours(mask.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    rings = (cv2.approxPolyDP(each, 1.5, True)[:, 0] for each in contours if cv2.contourArea(each) > 20)
    return [Stroke(np.vstack([ring, ring[:1]]).astype(float), GREEN, 1) for ring in rings]


def standing(view: View, shape: Shape) -> list[Stroke]:
    """Its footprint, its axis and its top."""
    turn = np.linspace(0, 2 * np.pi, 21)
    ring = shape.base + shape.width / 2 * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    lines = ring, ring + UP * shape.height, np.array([shape.base, shape.base + UP * shape.height])
    return [Stroke(view.pixels(line), WHITE, 1) for line in lines]


def fork(view: View, world_T_tool: Array, width: float, colour: tuple[int, int, int] = YELLOW) -> list[Stroke]:
    """A hand: the approach line, and a prong on each side of something `width` across."""
    half = width / 2 + 0.008
    prongs = np.array([(-half, 0, 0.025), (-half, 0, -0.045), (half, 0, -0.045), (half, 0, 0.025)])
    lines = prongs, np.array([(0, 0, -0.045), (0, 0, -0.13)])
    return [Stroke(view.pixels(transform(world_T_tool, line)), colour, 3) for line in lines]


def outline(corners: Array) -> Stroke:
    return Stroke(np.vstack([corners, corners[:1]]), PINK)


def axes(view: View, world_T_frame: Array, size: float) -> list[Stroke]:
    origin, *ends = view.pixels(transform(world_T_frame, size * np.eye(4, 3, -1)))
    return [Stroke(np.array([origin, end]), colour) for end, colour in zip(ends, _AXES, strict=True)]
