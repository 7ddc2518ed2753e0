"""The simulated camera. It notes the world at each exposure, and draws a frame only if that frame is read."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from grasping.drivers.sim import scenery, sensor
from grasping.drivers.sim.assets import Assets
from grasping.drivers.sim.physics import Item, Physics
from grasping.drivers.sim.scene import Scene
from grasping.drivers.sim.stage import Moment, Prop, Stage
from grasping.drivers.sim.truth import TrueRobot
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, pose
from grasping.robot.profile import Profile
from grasping.robot.protocols import Frame

_WOOD = (0.72, 0.56, 0.38)


@dataclass(frozen=True)
class _Exposure:
    stamp: float
    moment: Moment
    world_T_camera: Array


class SimCamera:
    def __init__(
        self,
        profile: Profile,
        scene: Scene,
        robot: TrueRobot,
        physics: Physics,
        items: Sequence[Item],
        assets: Assets,
        seed: int,
    ) -> None:
        self._profile, self._noise, self._robot, self._physics, self._seed = profile, scene.noise, robot, physics, seed
        self._items = [item.name for item in items]
        self._clear = [item.name for item, described in zip(items, scene.objects, strict=False) if described.clear]
        rng = np.random.default_rng([seed, 1])
        table = scenery.table_mesh(scene.table.depth, scene.table.width, scene.table.height)
        grain = assets.picture(scenery.mottle(rng, (6, 90), 0.2))
        props = {
            "floor": Prop(assets.surface(scenery.floor_mesh()), (0.55, 0.56, 0.58)),
            "table": Prop(assets.surface(table), scene.table.colour or _WOOD, grain),
            "robot": Prop(assets.text(robot.urdf, ".urdf")),
            **{item.name: Prop(assets.surface(item.shape.surface), item.colour) for item in items},
            **scenery.tag_props(profile.markers, assets),
        }
        self._stage = Stage(props, scenery.light(rng))
        self._gain = scenery.exposure(rng)
        self._in_transit: deque[_Exposure] = deque()
        self._delivered: _Exposure | None = None
        self._frame: Frame | None = None

    def expose(self, now: float, markers_hidden: bool) -> None:
        world_T_camera = self._physics.link_pose(self._profile.camera.link) @ self._robot.link_T_camera
        self._in_transit.append(_Exposure(now, self._moment(markers_hidden), world_T_camera))

    def deliver(self, now: float) -> None:
        while self._in_transit and self._in_transit[0].stamp + self._robot.latency <= now + 1e-9:
            self._delivered = self._in_transit.popleft()

    def stamp(self) -> float | None:
        return self._delivered.stamp if self._delivered else None

    def frame(self) -> Frame | None:
        exposure = self._delivered
        if exposure and (self._frame is None or self._frame.stamp != exposure.stamp):
            # Each frame has noise of its own, so that reading other frames cannot change this one.
            rng = np.random.default_rng([self._seed, 2, round((exposure.stamp + 100) * 1000)])
            shot = sensor.shoot_through_glass(
                self._stage, exposure.moment, self._clear, self._robot.camera, exposure.world_T_camera, rng
            )
            rgb = sensor.noisy_rgb(shot.rgb, self._noise, self._gain, rng)
            limits = self._profile.camera.depth_range
            depth = sensor.noisy_depth(shot.depth, self._noise, limits, rng) if limits else np.zeros_like(shot.depth)
            self._frame = Frame(exposure.stamp, rgb, depth)
        return self._frame

    def photograph(self, camera: Intrinsics, world_T_camera: Array, markers_hidden: bool) -> Array:
        rng = np.random.default_rng(0)
        shot = sensor.shoot_through_glass(
            self._stage, self._moment(markers_hidden), self._clear, camera, world_T_camera, rng
        )
        return np.ascontiguousarray(shot.rgb)

    def _moment(self, markers_hidden: bool) -> Moment:
        poses = {"floor": pose(), "robot": pose(), "table": pose((self._profile.grid.table_edge, 0, 0))}
        poses |= {name: place for name in self._items if (place := self._physics.item_pose(name)) is not None}
        if not markers_hidden:
            world_T_wrist = self._physics.link_pose(self._profile.markers.link)
            poses |= {f"tag{tag.id}": world_T_wrist @ tag.matrix for tag in self._profile.markers.tags}
        return Moment(poses, {"robot": self._physics.positions()})
