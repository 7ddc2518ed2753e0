"""Ways to close a hand on a shape: level, angled and from the top, over many yaws. No arm is considered yet."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from grasping.geometry.poses import UP, Array, pose, shifted
from grasping.geometry.shape import Shape
from grasping.planning.hand import Hand

PITCHES_DEG = (0, 15, 30, 45, 60, 75, 90)
YAW_STEP_DEG = 15
TABLE_GAP = 0.006  # between the table and the lowest part of the hand
_PALM_GAP = 0.008
_LEAST_GRIP = 0.004  # how much of the object the fingertips must overlap


@dataclass(frozen=True)
class Grasp:
    """`depth` is how far past the object's near surface the grasp frame lies. A perfect `quality` is 1."""

    world_T_tool: Array
    width: float
    depth: float
    quality: float

    @property
    def approach(self) -> Array:
        return self.world_T_tool[:3, 2]

    def backed_off(self, distance: float) -> Array:
        return shifted(self.world_T_tool, -distance * self.approach)


def candidates(shape: Shape, hand: Hand, bearing: float) -> list[Grasp]:
    """Every grasp that the fingers reach around, best first, however wide. The robot faces it along `bearing`."""
    points = shape.solid[:: len(shape.solid) // 700 + 1]
    centre = shape.centre if shape.round else np.append(points[:, :2].mean(axis=0), shape.centre[2])
    grasps = []
    for world_R_tool in _orientations(bearing):
        for anchor in _anchors(shape, centre, world_R_tool):
            grasp = _fitted(points, anchor, centre, world_R_tool, shape, hand)
            if grasp:
                grasps.append(grasp)
    return sorted(grasps, key=lambda grasp: -grasp.quality)


def orientation(yaw: float, pitch: float, thumb: int = 1) -> Array:
    """`world_R_tool` for a hand that points along `yaw`, dips by `pitch`, and closes level."""
    approach = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), -np.sin(pitch)])
    closing = thumb * np.array([-np.sin(yaw), np.cos(yaw), 0.0])
    return np.column_stack(
        [closing, thumb * np.array([np.cos(yaw) * np.sin(pitch), np.sin(yaw) * np.sin(pitch), np.cos(pitch)]), approach]
    )


def _orientations(bearing: float) -> Iterator[Array]:
    for pitch in PITCHES_DEG:
        for yaw in range(-90, 90, YAW_STEP_DEG) if pitch == 90 else range(-60, 121, YAW_STEP_DEG):
            for thumb in (1, -1):
                yield orientation(bearing + np.radians(yaw), np.radians(pitch), thumb)


def _anchors(shape: Shape, centre: Array, world_R_tool: Array) -> Iterator[Array]:
    yield centre
    if shape.height > 0.08 and abs(world_R_tool[2, 2]) < 0.8:
        yield centre + UP * 0.17 * shape.height
    if not shape.round:
        along = np.cross(world_R_tool[:, 0], UP)
        yield from (centre + side * 0.025 * along for side in (-1, 1) if abs(world_R_tool[2, 2]) > 0.6)


def _fitted(points: Array, anchor: Array, centre: Array, world_R_tool: Array, shape: Shape, hand: Hand) -> Grasp | None:
    """Puts the hand as far over `anchor` as its palm and the table allow."""
    position, steep = anchor.copy(), world_R_tool[2, 2] < -0.8
    heights = (hand.centres @ world_R_tool[2] - hand.radii + hand.bulges).min(axis=1)
    for _ in range(2):
        local = (points - position) @ world_R_tool
        facing = (np.abs(local[:, 1]) < hand.palm_radius) & (np.abs(local[:, 0]) < hand.max_width)
        if not facing.any():
            return None
        advance = min(local[facing, 2].min() - hand.palm - _PALM_GAP, (anchor - position) @ world_R_tool[:, 2] + 0.01)
        between = local[(np.abs(local[:, 1]) < hand.span) & (local[:, 2] < advance + hand.reaches.max())]
        if len(between) < 5:
            return None
        left, right = between[:, 0].min(), between[:, 0].max()
        level = hand.level(right - left)
        position = position + world_R_tool @ ((left + right) / 2, 0.0, advance)
        short = shape.base[2] + TABLE_GAP - position[2] - heights[: level + 3].min()
        if short > 0:
            position = position + (world_R_tool[:, 2] * short / world_R_tool[2, 2] if steep else UP * short)

    local = (points - position) @ world_R_tool
    tip = hand.reaches[level]
    slab = local[(np.abs(local[:, 1]) < 0.012) & (np.abs(local[:, 0]) < hand.max_width)]  # what an opposed thumb meets
    held = slab[slab[:, 2] < tip]
    if len(held) < 3 or tip - held[:, 2].min() < _LEAST_GRIP:
        return None
    width, near = float(right - left), float(held[:, 2].min())
    # Fingertips that stop short of the widest part squeeze the object out.
    wrap = tip - near - min(np.ptp(slab[:, 2]), np.ptp(slab[:, 0])) / 2
    grazing = 1 - np.ptp(held[:, 0]) / max(min(width, shape.width), 1e-3)
    lever = np.hypot(
        *(centre - position - world_R_tool[:, 2] * np.clip((centre - position) @ world_R_tool[:, 2], -0.03, tip))[:2]
    )
    quality = (
        1.0
        - 25 * max(0.0, 0.025 - wrap)
        - 8 * max(0.0, width - shape.width)
        - 2 * max(0.0, grazing - 0.08)
        - 8 * lever
        - 12 * max(0.0, abs((centre - position) @ world_R_tool[:, 1]) - 0.1 * shape.height)
        - 0.3 * abs(world_R_tool[2, 2]) * min(1.0, max(0.0, shape.height / max(shape.width, 0.03) - 1))
    )
    return Grasp(pose(position, world_R_tool), width, -near, float(quality))
