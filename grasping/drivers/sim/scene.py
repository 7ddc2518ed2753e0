"""Scene files: the table, the objects, how the true robot differs from its profile, and what happens meanwhile."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from grasping.drivers.sim.models import BUILT_IN, MESH_SUFFIXES
from grasping.errors import BadInput, suggestion
from grasping.files import Section, plausible_metres, read_toml
from grasping.resources import find
from grasping.robot.placement import Large

MOMENTS = ("start", "hand-near", "lifted")
ACTIONS = ("move-object", "remove-object", "hide-markers", "freeze-camera")
FEED_FORWARDS = ("none", "model")

Near = Annotated[float, AfterValidator(partial(plausible_metres, most=0.3))]
Far = Annotated[float, AfterValidator(partial(plausible_metres, most=5.0))]
Share = Annotated[float, Field(ge=0, le=1)]
Colour = tuple[Share, Share, Share]
Tilt = Annotated[float, Field(ge=-45, le=45)]


def one_of(*choices: str) -> BeforeValidator:
    """Accepts a choice in any letter case, and suggests the nearest for anything else."""

    def check(value: object) -> str:
        word = str(value).strip().casefold()
        if word not in choices:
            raise ValueError(f"unknown value '{value}'. {suggestion(word, choices)}")
        return word

    return BeforeValidator(check)


def _plausible_kilograms(mass: float) -> float:
    if mass > 30:
        raise ValueError(f"{mass:g} kg is beyond the limit of 30 kg. Is it grams? Then write {mass / 1e3:g}")
    return mass


Mass = Annotated[float, AfterValidator(_plausible_kilograms)]


class Table(Section):
    height: Annotated[Far, Field(gt=0.05)] = 0.74
    width: Annotated[Far, Field(gt=0.1)] = 1.8
    depth: Annotated[Far, Field(gt=0.1)] = 1.2
    colour: Colour | None = None


class SceneObject(Section):
    model: str = Field(min_length=1)
    label: str | None = None
    at: tuple[Far, Far] = (0.0, 0.1)
    yaw_deg: float = 0.0
    scale: float = Field(1.0, gt=0)
    mass: Annotated[Mass, Field(gt=0)] | None = None
    colour: Colour | None = None
    clear: bool = False

    @field_validator("model")
    @classmethod
    def _known(cls, model: str) -> str:
        if model.casefold() in BUILT_IN:
            return model.casefold()
        if Path(model).suffix.casefold() not in MESH_SUFFIXES:
            raise ValueError(f"'{model}' is neither built in nor an OBJ or STL file. {suggestion(model, BUILT_IN)}")
        return model

    @property
    def name(self) -> str:
        """The label, or else the one that the model implies."""
        implied = BUILT_IN[self.model].label if self.model in BUILT_IN else Path(self.model).stem
        return (self.label or implied).casefold()


class Faults(Section):
    """A mount that is left out is still off by a little: a few millimetres, or half a degree."""

    arm_mount_m: tuple[Near, Near, Near] | None = None
    camera_mount_deg: tuple[Tilt, Tilt, Tilt] | None = None
    focal_scale: float = Field(1.0, ge=0.5, le=2.0)
    joint_offset_deg: float = Field(0.0, ge=0, le=20)
    latency_s: float | None = Field(None, ge=0, le=5)
    payload_kg: Annotated[Mass, Field(ge=0)] | None = None


class MotorMode(Section):
    """How the arm is driven. `feed_forward` is one of `FEED_FORWARDS` or a network's file; left out, the model."""

    mode: Annotated[str, one_of("velocity", "torque")] = "velocity"
    feed_forward: str | None = Field(None, min_length=1)

    @field_validator("feed_forward")
    @classmethod
    def _any_case(cls, name: str | None) -> str | None:
        return name.casefold() if name and name.casefold() in FEED_FORWARDS else name

    @model_validator(mode="after")
    def _used(self) -> Self:
        if self.feed_forward and self.mode != "torque":
            raise ValueError('feed_forward needs mode = "torque"')
        return self

    def beside(self, file: Path) -> Self:
        """With the network's path, which is relative to `file`, made absolute."""
        name = self.feed_forward
        if name is None or name in FEED_FORWARDS:
            return self
        network = (file.parent / name.replace("\\", "/")).resolve()
        if not network.is_file():
            raise BadInput(f"{file}: motors.feed_forward: '{name}' is not none or model, and no file is at {network}")
        return self.model_copy(update={"feed_forward": str(network)})


class Noise(Section):
    pixel: float = Field(2.0, ge=0, le=64)
    blur_px: float = Field(0.6, ge=0, le=10)
    depth_at_1m: float = Field(0.003, ge=0, le=0.1)
    missing_edges: bool = True
    odometry: float = Field(0.02, ge=0, le=0.5)


class Event(Section):
    when: Annotated[str, one_of(*MOMENTS)] = "start"
    do: Annotated[str, one_of(*ACTIONS)]
    by: tuple[Far, Far] | None = None
    seconds: float | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.do == "move-object") != (self.by is not None):
            raise ValueError("move-object needs by = [x, y], and no other action takes it")
        return self

    @property
    def told(self) -> str:
        """What it did, in plain words."""
        deed = {
            "move-object": f"moved the object by {1e3 * math.hypot(*self.by or ()):.0f} mm",
            "remove-object": "took the object away",
            "hide-markers": "hid the wrist's markers",
            "freeze-camera": "froze the camera",
        }[self.do]
        return deed + (f" for {self.seconds:g} s" if self.seconds else "")


class Start(Section):
    """Where the robot stands, in metres to the right of and ahead of its usual place, and its arm's angles."""

    at: tuple[Far, Far] = (0.0, 0.0)
    yaw_deg: float = 0.0
    arm: tuple[float, ...] | None = None


class Person(Section):
    """They wait at the first point of their path, which is in grid coordinates, and pause at each of the others."""

    path: tuple[tuple[Large, Large], ...] = Field(min_length=1, max_length=100)
    speed_m_s: float = Field(0.3, ge=0.05, le=2)
    pause_s: float = Field(0.0, ge=0, le=60)
    then: Annotated[str, one_of("takes", "waits", "leaves")] = "takes"


class Scene(Section):
    version: int = 1
    table: Table = Table()
    objects: tuple[SceneObject, ...] = Field((), max_length=100)
    robot: Start | None = None
    person: Person | None = None
    faults: Faults = Faults()
    motors: MotorMode | None = None
    noise: Noise = Noise()
    events: tuple[Event, ...] = ()
    _source: str = "scene"

    @property
    def source(self) -> str:
        """The file that it came from, for messages."""
        return self._source

    def from_file(self, path: Path) -> Self:
        """This scene as read from `path`, with the paths in it made absolute."""
        objects = tuple(located(item, path, f"objects[{index}]") for index, item in enumerate(self.objects))
        scene = self.model_copy(update={"objects": objects, "motors": self.motors and self.motors.beside(path)})
        scene._source = str(path)
        return scene

    def target(self, label: str) -> int:
        """The index of the first object, unless only a later one has the label that was asked for."""
        return next((index for index, item in enumerate(self.objects) if label in (item.name, item.model)), 0)


def load_scene(name: str | Path) -> Scene:
    """A scene file, a shipped scene, or a built-in object alone on the table."""
    if isinstance(name, str) and name.casefold() in BUILT_IN:
        return Scene(objects=(SceneObject(model=name),))
    path = find("scene", name, also=BUILT_IN)
    return read_toml(path, Scene).from_file(path)


def located(item: SceneObject, file: Path, field: str) -> SceneObject:
    """`item` with its mesh's path, which is relative to `file`, made absolute."""
    if item.model in BUILT_IN:
        return item
    mesh = (file.parent / item.model.replace("\\", "/")).resolve()
    if not mesh.is_file():
        raise BadInput(f"{file}: {field}.model: no file at {mesh}")
    return item.model_copy(update={"model": str(mesh)})
