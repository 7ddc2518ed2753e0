"""Builds a URDF's links as MuJoCo's bodies. MuJoCo's own reader takes no COLLADA, and drops links that it fuses."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import trimesh

from grasping.drivers.sim.mujoco.library import mujoco
from grasping.drivers.sim.visuals import mesh_parts, numbers, visuals
from grasping.errors import BadInput
from grasping.geometry.poses import Array, quaternion
from grasping.robot.urdf import axis_of, origin_of

_LEAST_MASS, _LEAST_INERTIA = 1e-6, 1e-10  # MuJoCo refuses a moving body that has none


def new_spec() -> Any:
    spec = mujoco.MjSpec()
    spec.compiler.degree = False
    spec.compiler.inertiafromgeom = mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE
    spec.compiler.boundmass, spec.compiler.boundinertia = _LEAST_MASS, _LEAST_INERTIA
    spec.compiler.balanceinertia = True
    return spec


def compiled(spec: Any, source: object) -> Any:
    try:
        return spec.compile()
    except ValueError as error:
        raise BadInput(f"{source}: MuJoCo cannot load it: {' '.join(str(error).split())}") from None


def placed(parent_T_child: Array) -> dict[str, Array]:
    """A pose as MuJoCo's `pos` and `quat`, whose w comes first."""
    return {"pos": parent_T_child[:3, 3], "quat": quaternion(parent_T_child)[[3, 0, 1, 2]]}


def set_inertia(body: Any, mass: float, centre: Array, inertia: Array) -> None:
    """`inertia` is about the centre of mass, along the body's axes."""
    moments, axes = np.linalg.eigh(inertia)
    body_T_principal = np.eye(4)
    body_T_principal[:3, :3] = axes * np.sign(np.linalg.det(axes))
    body.mass, body.ipos, body.iquat = mass, centre, placed(body_T_principal)["quat"]
    body.inertia, body.explicitinertial = np.maximum(moments, 0), True


def add_links(parent: Any, robot: ET.Element, prefix: str = "") -> dict[str, Any]:
    """A body for each link, with its joint and its inertia but no shape. Joints keep their names, after `prefix`."""
    joints = {joint.findall("child")[0].attrib["link"]: joint for joint in robot.findall("joint")}
    links = {link.attrib["name"]: link for link in robot.findall("link")}
    bodies: dict[str, Any] = {}

    def body_of(name: str) -> Any:
        if name not in bodies:
            if (joint := joints.get(name)) is None:
                bodies[name] = parent.add_body()
            else:
                bodies[name] = body_of(joint.findall("parent")[0].attrib["link"]).add_body(**placed(origin_of(joint)))
                _add_joint(bodies[name], joint, prefix)
            for inertial in links[name].findall("inertial"):
                _add_inertial(bodies[name], inertial)
        return bodies[name]

    return {name: body_of(name) for name in links}


def _add_joint(body: Any, joint: ET.Element, prefix: str) -> None:
    if (kind := joint.get("type")) == "fixed":
        return
    lower, upper = (_number(joint, "limit", key) for key in ("lower", "upper"))
    limited = kind != "continuous" and lower < upper
    body.add_joint(
        name=prefix + joint.attrib["name"],
        type=mujoco.mjtJoint.mjJNT_SLIDE if kind == "prismatic" else mujoco.mjtJoint.mjJNT_HINGE,
        axis=axis_of(joint),
        limited=int(limited),
        range=(lower, upper) if limited else (0, 0),
        damping=_number(joint, "dynamics", "damping"),
    )


def _add_inertial(body: Any, inertial: ET.Element) -> None:
    link_T_centre = origin_of(inertial)
    inertia = np.array([[_number(inertial, "inertia", "i" + min(a + b, b + a)) for b in "xyz"] for a in "xyz"])
    turn = link_T_centre[:3, :3]
    set_inertia(body, _number(inertial, "mass", "value"), link_T_centre[:3, 3], turn @ inertia @ turn.T)


def _number(element: ET.Element, tag: str, key: str) -> float:
    return float(next((each.get(key, 0) for each in element.findall(tag)), 0))


def add_mesh(spec: Any, vertices: Array, faces: Array | None = None) -> dict[str, Any]:
    """The settings of a geom with this shape. Without faces, it is the points' convex hull."""
    mesh = spec.add_mesh(name=f"mesh{len(spec.meshes)}", uservert=np.ravel(vertices).tolist())
    mesh.inertia = mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL  # the others need a closed surface
    if faces is not None:
        mesh.userface = np.ravel(faces).tolist()
    return {"type": mujoco.mjtGeom.mjGEOM_MESH, "meshname": mesh.name}


def solids(spec: Any, link: ET.Element) -> Iterator[dict[str, Any]]:
    """The settings of a geom for each convex part of a link."""
    for collision in link.findall("collision"):
        for shape in collision.findall("geometry/*"):
            if shape.tag != "mesh":
                yield _primitive(shape) | placed(origin_of(collision))
                continue
            for part in mesh_parts(shape, by_material=False):
                yield add_mesh(spec, part.convex_hull.vertices) | placed(origin_of(collision))


def looks(spec: Any, link: ET.Element, paints: Mapping[str, Array]) -> Iterator[dict[str, Any]]:
    """The settings of a geom for each part of a link that is seen. `paints` are the URDF's colours, by name."""
    for shape, link_T_shape, colour in visuals(link, paints):
        geom = add_mesh(spec, shape.vertices, shape.faces) if isinstance(shape, trimesh.Trimesh) else _primitive(shape)
        yield geom | placed(link_T_shape) | {"rgba": (*colour, 1)}


def _primitive(shape: ET.Element) -> dict[str, Any]:
    if shape.tag == "box":
        return {"type": mujoco.mjtGeom.mjGEOM_BOX, "size": numbers(shape.attrib["size"]) / 2}
    size = float(shape.get("radius", 0)), float(shape.get("length", 0)) / 2, 0
    if shape.tag not in ("sphere", "cylinder", "capsule"):
        raise BadInput(f"MuJoCo knows no <{shape.tag}>: a link's shape is a box, sphere, cylinder, capsule or mesh")
    return {"type": getattr(mujoco.mjtGeom, f"mjGEOM_{shape.tag.upper()}"), "size": size}
