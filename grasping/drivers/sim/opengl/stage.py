"""Draws props with OpenGL, with one lamp that casts shadows, and no multisampling."""

from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np

from grasping.drivers.sim.opengl.canvas import SHADOW_PX, context, framebuffer, on_canvas, program, shadow_map
from grasping.drivers.sim.opengl.triangles import RobotTriangles, surface_triangles
from grasping.drivers.sim.physics import FAR, NEAR, Moment, Prop, Shot
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, inverse, pose, rotation_between, unit

_BACKDROP = (0.7, 0.7, 0.8)
_SHADOW_M, _SHADOW_UNIT = 5.0, 1  # the side of the square in which shadows fall, and its texture's place
_COLUMNS = ("position", "normal", "uv", "colour")


class _Part:
    """Triangles that move as one, on the graphics device."""

    def __init__(self, triangles: Array, prop: Prop) -> None:
        self._buffer, self._picture, self._arrays = context().buffer(triangles), None, dict[int, Any]()
        if prop.picture:
            rgba = cv2.cvtColor(
                cv2.imdecode(np.fromfile(prop.picture, np.uint8), cv2.IMREAD_COLOR)[::-1], cv2.COLOR_BGR2RGBA
            )
            self._picture = context().texture(rgba.shape[1::-1], 4, rgba)
            self._picture.build_mipmaps()
        self.shader = program("surface", *["TEXTURED"] * bool(prop.picture))

    def draw(self, shader: Any, world_T_part: Array) -> None:
        if shader.glo not in self._arrays:
            layout = [(self._buffer, "3f 3f 2f 3f", *_COLUMNS)]
            self._arrays[shader.glo] = context().vertex_array(shader, layout, skip_errors=True)
        if self._picture:
            self._picture.use()
        shader["world_T_part"].write(_by_columns(world_T_part))
        self._arrays[shader.glo].render()


class OpenGLStage:
    near = NEAR

    def __init__(self, props: Mapping[str, Prop], light: tuple[float, float, float]) -> None:
        self.props, self.light = props, light
        self._robots: dict[str, RobotTriangles] = {}
        self._parts: dict[str, list[_Part]] = {}

    def shoot(self, moment: Moment, camera: Intrinsics, world_T_camera: Array, owners: bool = False) -> Shot:
        return on_canvas(self._shoot, moment, camera, world_T_camera, owners)

    def _shoot(self, moment: Moment, camera: Intrinsics, world_T_camera: Array, owners: bool) -> Shot:
        placed, target = self._placed(moment), framebuffer(camera.width, camera.height)
        clip_T_world = _by_columns(_projection(camera, self.near) @ inverse(world_T_camera))
        shadow_T_world = _by_columns(_from_the_lamp(np.array(self.light, float), world_T_camera))
        context().gc()
        _cast_shadows(shadow_T_world, placed)
        target.use()
        target.clear(*_BACKDROP)
        for shader in {part.shader.glo: part.shader for _, part, _ in placed}.values():
            shader["clip_T_world"].write(clip_T_world)
            shader["shadow_T_world"].write(shadow_T_world)
            shader["shadows"] = _SHADOW_UNIT
            shader["lamp"], shader["towards_lamp"] = tuple(self.light), tuple(unit(np.array(self.light, float)))
        for _, part, world_T_part in placed:
            part.draw(part.shader, world_T_part)
        rgb, buffer = _colours(target), np.empty((camera.height, camera.width), np.float32)
        target.read_into(buffer, attachment=-1, dtype="f4")
        depth = np.float32(FAR * self.near) / (np.float32(FAR) - np.float32(FAR - self.near) * buffer)
        return Shot(rgb, depth, _owners(target, clip_T_world, placed) if owners else None)

    def _placed(self, moment: Moment) -> list[tuple[int, _Part, Array]]:
        """Each part that shows, with its prop's index and its pose. The floor and the table come last, since what
        they would draw behind the rest is then never shaded."""
        placed = []
        for index, (name, prop) in enumerate(self.props.items()):
            if (world_T_prop := moment.poses.get(name)) is None:
                continue
            if name not in self._parts:
                self._build(name, prop)
            robot = self._robots.get(name)
            poses = world_T_prop @ robot.poses(moment.joints.get(name, {})) if robot else [world_T_prop]
            placed += [(index, *each) for each in zip(self._parts[name], poses, strict=True)]
        return placed[::-1]

    def _build(self, name: str, prop: Prop) -> None:
        if prop.file.suffix == ".urdf":
            self._robots[name] = RobotTriangles(prop.file)
        bodies = self._robots[name].bodies.values() if name in self._robots else [surface_triangles(prop)]
        self._parts[name] = [_Part(triangles, prop) for triangles in bodies]


def _from_the_lamp(lamp: Array, world_T_camera: Array) -> Array:
    """From the world to the shadow map. It lies ahead of the camera, and moves by whole pixels, or it shimmers."""
    lamp_R_world = rotation_between(lamp, np.array([0.0, 0.0, -1.0]))
    middle, step = lamp_R_world @ (world_T_camera[:3, 3] + world_T_camera[:3, 2]), _SHADOW_M / SHADOW_PX
    scale = np.diag([2 / _SHADOW_M, 2 / _SHADOW_M, 1 / (2 * FAR), 1])
    return np.asarray(scale @ pose(-step * np.round(middle / step), lamp_R_world))


def _cast_shadows(shadow_T_world: bytes, placed: list[tuple[int, _Part, Array]]) -> None:
    """Only the sides that face away from the lamp are drawn, so that no lit surface shades itself."""
    target, shader = shadow_map(), program("shadow")
    target.use()
    target.clear()
    shader["clip_T_world"].write(shadow_T_world)
    context().cull_face = "front"
    for _, part, world_T_part in placed:
        part.draw(shader, world_T_part)
    context().cull_face = "back"
    target.depth_attachment.use(_SHADOW_UNIT)


def _owners(target: Any, clip_T_world: bytes, placed: list[tuple[int, _Part, Array]]) -> Array:
    """Draws again, with each prop in the colour of its number. The backdrop's owner is -1."""
    shader = program("owner")
    shader["clip_T_world"].write(clip_T_world)
    target.clear()
    for index, part, world_T_part in placed:
        shader["number"] = tuple(each / 255 for each in (index + 1).to_bytes(3, "little"))
        part.draw(shader, world_T_part)
    return np.asarray(_colours(target) @ np.array([1, 1 << 8, 1 << 16], np.int32) - 1)


def _colours(target: Any) -> Array:
    rgba = np.empty((target.height, target.width, 4), np.uint8)
    target.read_into(rgba, components=4)
    return np.asarray(cv2.cvtColor(rgba, cv2.COLOR_RGBA2RGB))


def _projection(camera: Intrinsics, near: float) -> Array:
    """From the optical frame to OpenGL's clip space. The image's edges lie half a pixel beyond the outer centres."""
    return np.array(
        [
            [2 * camera.fx / camera.width, 0, (2 * camera.cx + 1) / camera.width - 1, 0],
            [0, 2 * camera.fy / camera.height, (2 * camera.cy + 1) / camera.height - 1, 0],
            [0, 0, (FAR + near) / (FAR - near), -2 * FAR * near / (FAR - near)],
            [0, 0, 1, 0],
        ]
    )


def _by_columns(matrix: Array) -> bytes:
    return matrix.astype(np.float32).tobytes("F")
