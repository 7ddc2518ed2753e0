"""A person who shows a motion with the scene's first object, a little differently each time. They are not drawn."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np
from scipy.interpolate import CubicSpline

from grasping.drivers.sim.driver import Simulator
from grasping.drivers.sim.scene import Scene
from grasping.errors import BadInput
from grasping.geometry.planar import model_of
from grasping.geometry.poses import Array, displaced, pose, rpy, transform
from grasping.robot.profile import Profile

MOTIONS = ("sweep", "turn", "loop")
_RAISED_M = 0.06
_SECONDS, _REST_S = (3.5, 5.5), 0.3
_STRAY_M, _STRAY_RAD, _TREMOR_M = 0.005, 0.025, 0.0004


def _shape(motion: str, share: Array) -> Array:
    """Metres across the view and up, and radians about the vertical."""
    if motion == "sweep":
        return np.column_stack([0.22 * share, 0.1 * np.sin(np.pi * share), 0.35 * share])
    if motion == "turn":  # up, across and down, with no rounding
        knots = (0, 0.25, 0.75, 1)
        return np.column_stack(
            [np.interp(share, knots, (0, 0, 0.2, 0.2)), np.interp(share, knots, (0, 0.1, 0.1, 0)), 0 * share]
        )
    angle = 2 * np.pi * share
    return np.column_stack([0.18 * share + 0.07 * np.sin(angle), 0.055 * (1 - np.cos(angle)), 0.15 * share])


class Demonstrator:
    """`path` is the true middle of the object's stickers, for a referee. `layout` is what a ruler would say of them."""

    def __init__(self, profile: Profile, scene: Scene, motion: str, seed: int) -> None:
        stickers = [
            each for each in scene.stickers or () if scene.objects and each.on.casefold() == scene.objects[0].name
        ]
        if len(stickers) < 4:
            raise BadInput(f"{scene.source}: stickers: the first object needs four or more, on one flat face")
        item, rng = scene.objects[0], np.random.default_rng([seed, 4])
        shown = item.model_copy(update={"held": None, "solid": False})
        self._world = profile, scene.model_copy(update={"objects": (shown, *scene.objects[1:]), "robot": None}), seed
        points = np.array([each.xyz for each in stickers])
        self.layout = model_of(((points - points[0]) @ stickers[0].matrix[:3, :3])[:, :2])[:, :2].round(5)

        seconds, self._period = rng.uniform(*_SECONDS), 1 / profile.camera.rate_hz
        done = np.clip((np.arange(0, seconds + 2 * _REST_S, self._period) - _REST_S) / seconds, 0, 1)
        done += rng.uniform(-0.06, 0.06) * np.sin(2 * np.pi * done) + rng.uniform(-0.08, 0.08) * np.sin(np.pi * done)
        share = done - np.sin(2 * np.pi * done) / (2 * np.pi)
        across, up, turn = _shape(motion, share).T
        stray = CubicSpline(np.linspace(0, 1, 5), rng.normal(size=(5, 6)) * np.repeat([_STRAY_M, _STRAY_RAD], 3))(share)
        start = pose(
            (*profile.grid.in_base(item.at), scene.table.height + _RAISED_M), rpy((0, 0, np.radians(item.yaw_deg)))
        )
        way = np.cross((0, 0, 1), start[:3, :3] @ stickers[0].normal)
        steps = stray + np.column_stack([np.outer(across, way[:2]), up, 0 * up, 0 * up, turn])
        steps[:, :3] += _TREMOR_M * rng.normal(size=(len(steps), 3))
        self._poses = [displaced(start, step) for step in steps]
        self.path = np.array([transform(each, points.mean(axis=0)) for each in self._poses])

    def frames(self) -> Iterator[tuple[float, Array]]:
        with closing(Simulator(*self._world)) as world:
            for index, world_T_item in enumerate([self._poses[0]] * 3 + self._poses):
                world.carry(world_T_item)
                world.wait(self._period)
                if (frame := world.frame()) and index > 2:  # by then it shows the object where it is held
                    yield frame.stamp, frame.rgb
