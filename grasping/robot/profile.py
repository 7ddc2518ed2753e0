"""A robot's profile: everything about it that the URDF does not say."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator
from typing_extensions import Self

from grasping.errors import BadInput, suggestion
from grasping.files import Section, one_of
from grasping.geometry.camera import Intrinsics
from grasping.robot.known import KnownObject
from grasping.robot.placement import Large, Placement, Size
from grasping.robot.protocols import BASE_JOINTS, MAIN_CAMERA
from grasping.robot.tag_families import family_named
from grasping.robot.wiring import Feetech, Naoqi, Ros

DROP_BIN_M, DROP_BIN_HEIGHT_M = 0.42, 0.3  # the side and height of what may stand under the drop point
USUAL_TAG_M = 0.04


class Base(Section):
    """A `differential` base turns about the root link's z axis, and travels at `heading_deg` from its x axis."""

    drive: Annotated[str, one_of("omnidirectional", "differential")] = "omnidirectional"
    heading_deg: float = Field(0.0, ge=-180, le=180)
    speed_m_s: PositiveFloat
    turn_rad_s: PositiveFloat
    acceleration: PositiveFloat = 0.5
    force_n: PositiveFloat = 400
    torque_nm: PositiveFloat = 400
    part_of_arm: bool = False


class Arm(Section):
    joints: tuple[str, ...] = Field(min_length=1)
    mount: str
    side: Annotated[Literal["left", "right"], one_of("left", "right")] = "right"
    speed_rad_s: PositiveFloat | None = None
    acceleration: PositiveFloat = 2.0
    groups: dict[str, tuple[int, ...]] = {}
    touching: tuple[tuple[str, str], ...] = ()
    self_margin_m: float = Field(0.012, ge=0.001, le=0.1)

    @model_validator(mode="after")
    def _groups_count_joints(self) -> Self:
        for name, numbers in self.groups.items():
            if not numbers or not all(1 <= number <= len(self.joints) for number in numbers):
                raise ValueError(f"groups.{name}: list joints by their numbers, from 1 to {len(self.joints)}")
        return self


class Torso(Section):
    """Joints under the arm, and perhaps under the head, that stand still while the hand closes in."""

    joints: tuple[str, ...] = Field((), max_length=2)
    acceleration: PositiveFloat = 0.5
    rest: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _one_place_a_joint(self) -> Self:
        if self.rest and len(self.rest) != len(self.joints):
            raise ValueError(f"rest needs {len(self.joints)} number(s), one for each joint")
        return self


class Head(Section):
    joints: tuple[str, ...] = ()
    speed_rad_s: PositiveFloat | None = None
    acceleration: PositiveFloat = 4.0
    sweep: tuple[tuple[float, ...], ...] = ()
    wide_sweep: tuple[tuple[float, ...], ...] = ()

    @model_validator(mode="after")
    def _one_angle_a_joint(self) -> Self:
        if any(len(stop) != len(self.joints) for stop in self.sweep + self.wide_sweep):
            raise ValueError(f"each stop of a sweep needs {len(self.joints)} angle(s), one for each joint")
        return self


class Tool(Placement):
    """The grasp frame: z points out of the palm, and the fingers close along x."""

    link: str


class GripperSettings(Section):
    """A hand with a `lip_radius` is a suction cup, and needs none of the fingers' keys.

    Its tool point is the middle of its rigid end, and its soft lip stands out from that by `compliance`.
    """

    kind: str = "fingers"
    joints: tuple[str, ...]
    open: float
    closed: float
    effort: PositiveFloat
    max_width: Size
    followers: tuple[str, ...] = ()
    open_close_only: bool = False
    payload_kg: float | None = Field(None, gt=0, le=30)
    tips: tuple[str, ...] = ()
    tip_curl: float = Field(0.0, ge=0)
    tip_effort: PositiveFloat = 0.5
    empty_above: float = Field(0.97, gt=0, le=1)
    tip_ratio: float = 0.0
    speed_rad_s: PositiveFloat | None = None
    shapes: dict[str, dict[str, float]] = {}
    lip_radius: Size | None = None
    compliance: float = Field(0.006, ge=0.001, le=0.05)
    tilt_deg: float = Field(15.0, gt=0, le=45)
    vacuum_pa: float = Field(60_000.0, ge=1000, le=101_325)  # below the air's pressure, on a perfect seal
    sealed_above: float = Field(0.5, gt=0, lt=1)  # the share of that which counts as a seal

    @model_validator(mode="before")
    @classmethod
    def _no_fingers(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("lip_radius") is not None:
            return {"kind": "suction", "joints": (), "open": 0, "closed": 1, "effort": 1, "max_width": 0.5} | data
        if isinstance(data, dict) and str(data.get("kind")).strip().casefold() == "suction":
            raise ValueError("lip_radius: a suction cup needs the radius of its lip, in metres")
        return data

    @property
    def is_cup(self) -> bool:
        return self.lip_radius is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.is_cup and (self.driven or self.kind.casefold() in ("fingers", "jaw")):
            raise ValueError("lip_radius: only a suction cup has one, and that has no joints")
        if not (self.is_cup or self.joints):
            raise ValueError("joints: fingers need at least 1. For a suction cup, give lip_radius")
        if self.open == self.closed:
            raise ValueError("open and closed must differ")
        if self.tips and len(self.tips) != len(self.joints):
            raise ValueError("tips needs one joint for each of joints")
        for name, held in self.shapes.items():
            if held.keys() >= set(self.joints):
                raise ValueError(f"shapes.{name}: it holds every finger, so that none is left to grip")
        return self

    @property
    def driven(self) -> tuple[str, ...]:
        """Its joints, and those that follow them and have no encoder."""
        return self.joints + self.followers

    def position(self, closure: float) -> float:
        return self.open + closure * (self.closed - self.open)

    def closure(self, position: float) -> float:
        return (position - self.open) / (self.closed - self.open)


class CameraSettings(Section):
    link: str
    width: int = Field(gt=0, le=8192)
    height: int = Field(gt=0, le=8192)
    fx: PositiveFloat
    fy: PositiveFloat
    cx: float
    cy: float
    rate_hz: PositiveFloat
    depth_range: tuple[Large, Large] | None = None
    stale_after_s: PositiveFloat = 0.45
    device: str | int | None = None
    lens: Path | None = None
    latency_s: float | None = Field(None, ge=0, le=2)
    clock_offset_s: float = 0.0

    @property
    def intrinsics(self) -> Intrinsics:
        return Intrinsics(self.width, self.height, self.fx, self.fy, self.cx, self.cy)


class Tag(Placement):
    """A tag's frame: origin at its centre, x right, y up, and z out of its face."""

    id: int = Field(ge=0)


class Markers(Section):
    link: str
    family: Annotated[str, BeforeValidator(family_named)] = "36h11"
    size: Size = USUAL_TAG_M
    tags: tuple[Tag, ...] = ()

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len({tag.id for tag in self.tags}) != len(self.tags):
            raise ValueError("two tags have the same id")
        if self.tags and "size" not in self.model_fields_set:
            raise ValueError("size: tags need the side of their black square")
        return self


class HandModel(KnownObject, Placement):
    """A rigid part of the hand, for the `model` hand sensor. It is placed on `link` by the middle of its foot."""

    link: str


class Grid(Section):
    """Where the table's grid lies ahead of the base's centre, and where the simulator puts the table's edge.

    A robot with no depth doubts an object's size if it seems to stand at another height than `table_height`.
    """

    near_row: Large = 0.55
    table_edge: Large = 0.42
    table_height: Large = 0.74
    spread: float = Field(1.0, ge=0.1, le=2)

    @property
    def cells(self) -> list[tuple[float, float]]:
        """The benchmark's nine, drawn together about the middle one by `spread`, as a small arm needs them."""
        steps = (-self.spread, 0.0, self.spread)
        return [(round(0.125 * across, 4), round(0.1 + 0.1 * away, 4)) for across in steps for away in steps]

    def in_base(self, at: Sequence[float]) -> tuple[float, float]:
        """Grid coordinates (to the robot's right, then away from it) as x and y of the base's frame."""
        return self.near_row + at[1], -at[0]


class OtherArm(Section):
    arm: Arm
    tool: Tool
    gripper: GripperSettings
    markers: Markers
    poses: dict[str, tuple[float, ...]]


class Profile(Section):
    version: int = 1
    name: str
    urdf: Path
    control_hz: float = Field(30.0, ge=5, le=240)
    joints_take: Annotated[str, one_of("velocities", "positions")] = "velocities"
    tree: str = "grasp"
    scene: str = "table"
    demo_scene: str | None = None
    demo_scene_held: str | None = None
    segmenter: str = "depth"
    proposer: str | None = None
    ranker: str | None = None
    drop: tuple[Large, Large, Large] | None = None
    hand_sensor: str | None = None
    sim: str = "mujoco" if find_spec("pybullet") is None else "pybullet"
    base: Base | None = None
    torso: Torso = Torso()
    arm: Arm
    head: Head = Head()
    tool: Tool
    gripper: GripperSettings
    camera: CameraSettings
    cameras: dict[str, CameraSettings] = Field({}, max_length=8)
    markers: Markers
    hand_model: HandModel | None = None
    grid: Grid = Grid()
    poses: dict[str, tuple[float, ...]]
    other_arm: OtherArm | None = None
    objects: dict[str, KnownObject] = Field({}, max_length=200)
    speed_share: float = Field(1.0, gt=0, le=1)
    ros: Ros = Ros()
    naoqi: Naoqi = Naoqi()
    feetech: Feetech = Feetech()

    @model_validator(mode="before")
    @classmethod
    def _bare_hand(cls, data: Any) -> Any:
        """With no [markers], it is the tool's link that is looked for."""
        if isinstance(data, dict) and "markers" not in data and isinstance(tool := data.get("tool"), dict):
            return data | {"markers": {"link": tool.get("link", "")}}
        return data

    @model_validator(mode="after")
    def _poses_fit_the_arm(self) -> Self:
        for field, limb in (("poses", self), ("other_arm.poses", self.other_arm or self)):
            if "rest" not in limb.poses:
                raise ValueError(f"{field}: 'rest' is required. {suggestion('rest', limb.poses)}")
            for name, angles in limb.poses.items():
                if len(angles) != len(limb.arm.joints):
                    raise ValueError(
                        f"{field}.{name}: has {len(angles)} angles, but the arm has {len(limb.arm.joints)}"
                    )
        if self.other_arm and self.other_arm.arm.side == self.arm.side:
            raise ValueError(f"other_arm.arm.side: both arms are on the {self.arm.side}")
        if MAIN_CAMERA in map(str.casefold, self.cameras):
            raise ValueError(f"cameras: '{MAIN_CAMERA}' is the name of [camera]. Choose another")
        for name in self.ros.cameras:
            if name.casefold() not in self.all_cameras:
                raise ValueError(f"ros.cameras: there is no camera '{name}'. {suggestion(name, self.all_cameras)}")
        return self

    @property
    def all_cameras(self) -> dict[str, CameraSettings]:
        return {MAIN_CAMERA: self.camera} | {name.casefold(): camera for name, camera in self.cameras.items()}

    @property
    def sensor_name(self) -> str:
        """Of its `HandSensor`."""
        usual = "depth" if not self.markers.tags else "roundels" if self.markers.family == "roundels" else "tags"
        return self.hand_sensor or usual

    def require_tags(self, purpose: str) -> None:
        if not self.markers.tags:
            raise BadInput(f"{self.name}: markers.tags: {purpose} needs tags on the wrist, and the profile has none")

    def using(self, side: str) -> Self:
        """This robot with the arm on that side at work, and the other at rest."""
        if side.strip().casefold() == self.arm.side:
            return self
        if self.other_arm is None or side.strip().casefold() != self.other_arm.arm.side:
            sides = [limb.arm.side for limb in (self, self.other_arm) if limb]
            raise BadInput(f"{self.name} has no '{side}' arm. {suggestion(side, sides)}")
        idle = OtherArm(**{field: getattr(self, field) for field in OtherArm.model_fields})
        return self.model_copy(update=dict(self.other_arm) | {"other_arm": idle})

    def known(self, label: str) -> dict[str, KnownObject]:
        """The objects with this name or label, or all for `anything`."""
        return {
            name: known
            for name, known in self.objects.items()
            if label in (name.casefold(), (known.label or name).casefold(), "anything")
        }

    @property
    def joints(self) -> tuple[str, ...]:
        """The joints that take velocities, in the order of every configuration vector."""
        return (BASE_JOINTS if self.base else ()) + self.torso.joints + self.arm.joints + self.head.joints

    @property
    def drop_point(self) -> tuple[float, float, float]:
        """Where a cleared thing is let go, in the base's frame: by default on the arm's side, short of the table."""
        side = (0.62 if self.base else 0.5) * (1 if self.arm.side == "left" else -1)
        return self.drop or (self.grid.table_edge - 0.2, side, self.grid.table_height + 0.15)

    @property
    def period(self) -> float:
        return 1.0 / self.control_hz
