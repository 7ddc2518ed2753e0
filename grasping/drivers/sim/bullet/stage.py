"""PyBullet's renderers: EGL where it loads, and else TinyRenderer."""

import atexit
import importlib.util
import subprocess
import sys
import weakref
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from grasping.drivers.sim.bullet.client import connect, joint_indices, pybullet, quiet
from grasping.drivers.sim.bullet.renderers import uses_opengl, wanted_renderer
from grasping.drivers.sim.physics import FAR, NEAR, Moment, Prop, Shot
from grasping.errors import RobotFault
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, inverse, pose, quaternion

_OFFSTAGE = pose((0.0, 0.0, -100.0))
_OPTICAL_TO_GL = np.diag([1.0, -1.0, -1.0, 1.0])
_EGL_PROBE = (
    "import sys, pybullet as p; p.connect(p.DIRECT); sys.exit(p.loadPlugin(sys.argv[1], '_eglRendererPlugin') < 0)"
)


class _Canvas:
    """The process's one drawing context: PyBullet's EGL plugin cannot serve two at a time."""

    def __init__(self) -> None:
        self._plugin = _egl_plugin()
        self.egl = self._plugin is not None
        self.client = connect()
        self.stage: weakref.ref[BulletStage] | None = None
        atexit.register(self._close)

    def renew(self) -> None:
        """Starts afresh. After a mere reset, the plugin may paint new props with the old ones' pictures."""
        self._close()
        self.client = connect()
        with quiet():
            if self._plugin and self.client.loadPlugin(self._plugin, "_eglRendererPlugin") < 0:
                raise RobotFault("EGL stopped working. Set GRASPING_RENDERER=tiny.")

    def _close(self) -> None:
        with quiet():
            self.client.disconnect()


@cache
def _canvas() -> _Canvas:
    return _Canvas()


def _egl_plugin() -> str | None:
    """The plugin's file, if it is wanted and it loads."""
    wanted = wanted_renderer()
    plugin = importlib.util.find_spec("eglRenderer") if wanted != "tiny" else None
    if plugin and plugin.origin:
        # The plugin ends its process when EGL is missing, so another process tries it first.
        probe = subprocess.run([sys.executable, "-c", _EGL_PROBE, plugin.origin], capture_output=True, check=False)
        if probe.returncode == 0:
            return plugin.origin
    if wanted == "egl":
        raise RobotFault("EGL does not load. Install Mesa's EGL, or unset GRASPING_RENDERER.")
    return None


def renderer_name() -> str:
    """The name `egl` stands for any OpenGL."""
    return "egl" if uses_opengl() or _canvas().egl else "tiny"


class BulletStage:
    near = NEAR

    def __init__(self, props: Mapping[str, Prop], light: tuple[float, float, float]) -> None:
        self.props = props
        self.light = light
        self._bodies: dict[str, int] = {}
        self._joints: dict[str, dict[str, int]] = {}

    def shoot(self, moment: Moment, camera: Intrinsics, world_T_camera: Array, owners: bool = False) -> Shot:
        canvas = _canvas()
        if canvas.stage is None or canvas.stage() is not self:
            canvas.renew()
            with quiet():
                self._build(canvas.client)
            canvas.stage = weakref.ref(self)
        client = canvas.client
        for name, body in self._bodies.items():
            world_T_prop = moment.poses.get(name, _OFFSTAGE)
            centre = client.getDynamicsInfo(body, -1)[3:5]  # PyBullet places a body by its centre of mass
            place = client.multiplyTransforms(world_T_prop[:3, 3], quaternion(world_T_prop), *centre)
            client.resetBasePositionAndOrientation(body, *place)
            for joint, position in moment.joints.get(name, {}).items():
                client.resetJointState(body, self._joints[name][joint], position)
        with quiet():
            *_, rgba, buffer, mask = client.getCameraImage(
                camera.width,
                camera.height,
                (_OPTICAL_TO_GL @ inverse(world_T_camera)).T.ravel(),
                _projection(camera, canvas.egl, self.near).T.ravel(),
                lightDirection=self.light,
                shadow=0,
                flags=0 if owners else pybullet.ER_NO_SEGMENTATION_MASK,
                renderer=pybullet.ER_BULLET_HARDWARE_OPENGL if canvas.egl else pybullet.ER_TINY_RENDERER,
            )
        size = (camera.height, camera.width)
        depth = np.float32(FAR * self.near) / (
            FAR - np.float32(FAR - self.near) * np.asarray(buffer, np.float32).reshape(size)
        )
        rgb = np.asarray(rgba, np.uint8).reshape(*size, 4)[..., :3]
        return Shot(rgb, depth, np.asarray(mask).reshape(size) if owners else None)

    def _build(self, client: Any) -> None:
        for name, prop in self.props.items():
            if prop.file.suffix == ".urdf":
                body = client.loadURDF(str(prop.file), useFixedBase=True)
            else:
                shape = client.createVisualShape(
                    pybullet.GEOM_MESH, fileName=str(prop.file), rgbaColor=(*prop.colour, 1)
                )
                body = client.createMultiBody(baseVisualShapeIndex=shape)
                if prop.picture:
                    client.changeVisualShape(body, -1, textureUniqueId=client.loadTexture(str(prop.picture)))
            self._bodies[name], self._joints[name] = body, joint_indices(client, body)


def _projection(camera: Intrinsics, egl: bool, near: float) -> Array:
    """OpenGL's projection matrix. TinyRenderer samples at a pixel's corner, and EGL at its centre."""
    cx, cy = (camera.cx + 0.5, camera.cy + 0.5) if egl else (camera.cx, camera.cy + 1.0)
    return np.array(
        [
            [2 * camera.fx / camera.width, 0, 1 - 2 * cx / camera.width, 0],
            [0, 2 * camera.fy / camera.height, 2 * cy / camera.height - 1, 0],
            [0, 0, (FAR + near) / (near - FAR), 2 * FAR * near / (near - FAR)],
            [0, 0, -1, 0],
        ]
    )
