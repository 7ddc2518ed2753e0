"""MuJoCo's renderer, with no shadows, reflections or multisampling."""

import weakref
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from typing import Any

import cv2
import numpy as np

from grasping.drivers.sim.mujoco.bodies import add_links, compiled, looks, new_spec, placed
from grasping.drivers.sim.mujoco.canvas import canvas
from grasping.drivers.sim.mujoco.library import mujoco
from grasping.drivers.sim.physics import FAR, NEAR, Moment, Prop, Shot
from grasping.drivers.sim.visuals import paints_in
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, unit

_SHOWN, _HIDDEN = 0, 5  # groups of geoms
_AMBIENT, _DIFFUSE = 0.55, 0.45
_BACKDROP = (180, 180, 190, 0)


class MujocoStage:
    near = NEAR

    def __init__(self, props: Mapping[str, Prop], light: tuple[float, float, float]) -> None:
        self.props, self.light = props, light
        self._model: Any = None

    def shoot(self, moment: Moment, camera: Intrinsics, world_T_camera: Array, owners: bool = False) -> Shot:
        with canvas():
            if self._model is None:
                self._build()
            self._arrange(moment)
            self._aim(camera, world_T_camera)
            buffer = np.empty((camera.height, camera.width), np.float32)
            rgb = self._draw(camera, buffer)
            # The buffer runs from 1 at the near plane to 0 at the far one.
            depth = np.float32(FAR * self.near) / (np.float32(self.near) + np.float32(FAR - self.near) * buffer[::-1])
            cv2.add(rgb, _BACKDROP, rgb, mask=(buffer[::-1] == 0).view(np.uint8))  # MuJoCo leaves it black
            return Shot(rgb, depth, self._owners(camera) if owners else None)

    def _build(self) -> None:
        spec = new_spec()
        spec.default.geom.contype = spec.default.geom.conaffinity = 0
        quality = spec.visual.quality
        quality.shadowsize, quality.offsamples, quality.numslices, quality.numstacks, quality.numquads = 0, 0, 24, 12, 1
        spec.visual.headlight.active = 0
        lamp = spec.worldbody.add_light(type=mujoco.mjtLightType.mjLIGHT_DIRECTIONAL, dir=-unit(np.array(self.light)))
        lamp.ambient, lamp.diffuse, lamp.specular, lamp.castshadow = [_AMBIENT] * 3, [_DIFFUSE] * 3, [0] * 3, False
        for name, prop in self.props.items():
            add = _add_robot if prop.file.suffix == ".urdf" else _add_surface
            add(spec, spec.worldbody.add_body(mocap=True), name, prop)
        model = compiled(spec, "the scene")
        self._data, self._options = mujoco.MjData(model), mujoco.MjvOption()
        self._scene = mujoco.MjvScene(model, model.ngeom + 1)
        self._scene.flags[:] = 0
        self._scene.flags[mujoco.mjtRndFlag.mjRND_CULL_FACE.value] = 1
        self._prop_of_geom = model.body_mocapid[model.body_rootid[model.geom_bodyid]]
        self._context = mujoco.MjrContext(model, mujoco.mjtFontScale.mjFONTSCALE_50)
        self._context.readDepthMap = mujoco.mjtDepthMap.mjDEPTH_ZEROFAR
        weakref.finalize(self, _free, self._context).atexit = False  # EGL has shut down by then
        self._model = model

    def _arrange(self, moment: Moment) -> None:
        model, data = self._model, self._data
        for index, name in enumerate(self.props):
            if name in moment.poses:
                data.mocap_pos[index], data.mocap_quat[index] = placed(moment.poses[name]).values()
            for joint, position in moment.joints.get(name, {}).items():
                data.joint(f"{name}/{joint}").qpos = position
        model.geom_group = np.array([_SHOWN if n in moment.poses else _HIDDEN for n in self.props])[self._prop_of_geom]
        mujoco.mj_kinematics(model, data)
        mujoco.mj_camlight(model, data)
        mujoco.mjv_updateScene(
            model, data, self._options, None, mujoco.MjvCamera(), mujoco.mjtCatBit.mjCAT_ALL, self._scene
        )

    def _aim(self, camera: Intrinsics, world_T_camera: Array) -> None:
        """The image's edges lie half a pixel beyond the outer pixels' centres."""
        left, right = (np.array([-0.5, camera.width - 0.5]) - camera.cx) * self.near / camera.fx
        top, bottom = (camera.cy - np.array([-0.5, camera.height - 0.5])) * self.near / camera.fy
        for eye in self._scene.camera:
            eye.pos, eye.forward, eye.up = world_T_camera[:3, 3], world_T_camera[:3, 2], -world_T_camera[:3, 1]
            eye.frustum_center, eye.frustum_width = (left + right) / 2, (right - left) / 2
            eye.frustum_top, eye.frustum_bottom, eye.frustum_near, eye.frustum_far = top, bottom, self.near, FAR

    def _draw(self, camera: Intrinsics, buffer: Array | None = None) -> Array:
        context, window = self._context, mujoco.MjrRect(0, 0, camera.width, camera.height)
        if camera.width > context.offWidth or camera.height > context.offHeight:
            size = max(camera.width, context.offWidth), max(camera.height, context.offHeight)
            mujoco.mjr_resizeOffscreen(*size, context)
        mujoco.mjr_setBuffer(mujoco.mjtFramebuffer.mjFB_OFFSCREEN, context)
        mujoco.mjr_render(window, self._scene, context)
        rgb = np.empty((camera.height, camera.width, 3), np.uint8)
        mujoco.mjr_readPixels(rgb, buffer, window, context)
        return np.asarray(cv2.flip(rgb, 0))

    def _owners(self, camera: Intrinsics) -> Array:
        """Draws again, with each geom in the colour of its number. The backdrop's owner is -1."""
        scene, flag = self._scene, mujoco.mjtRndFlag
        usual = scene.flags.copy()
        scene.flags[[flag.mjRND_SEGMENT.value, flag.mjRND_IDCOLOR.value]] = 1
        numbers = self._draw(camera) @ np.array([1, 1 << 8, 1 << 16])
        scene.flags[:] = usual
        props = np.full(scene.ngeom + 1, -1)
        for geom in scene.geoms[: scene.ngeom]:
            props[geom.segid + 1] = self._prop_of_geom[geom.objid]
        return props[numbers]


def _add_robot(spec: Any, body: Any, name: str, prop: Prop) -> None:
    robot = ET.parse(prop.file).getroot()
    bodies, paints = add_links(body, robot, f"{name}/"), paints_in(robot)
    for link in robot.findall("link"):
        for look in looks(spec, link, paints):
            bodies[link.attrib["name"]].add_geom(**look)


def _add_surface(spec: Any, body: Any, name: str, prop: Prop) -> None:
    mesh = spec.add_mesh(name=f"prop:{name}", file=str(prop.file), inertia=mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL)
    geom = body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=mesh.name, rgba=(*prop.colour, 1))
    if prop.picture:
        texture = spec.add_texture(name=name, type=mujoco.mjtTexture.mjTEXTURE_2D, file=str(prop.picture))
        material = spec.add_material(name=name, rgba=geom.rgba)
        material.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = texture.name
        geom.material = material.name


def _free(context: Any) -> None:
    """Its textures and lists go by number, so freeing them in another context would free that one's."""
    with canvas():
        context.free()
