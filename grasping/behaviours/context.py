"""What the leaves of one robot share, across ticks and across requests."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from threading import Event

import numpy as np

from grasping.behaviours.senses import Senses
from grasping.behaviours.watch import Watch
from grasping.errors import RobotFault, TaskFailed
from grasping.geometry.poses import Array, inverse, transform
from grasping.geometry.shape import Shape
from grasping.perception.calibration import Findings
from grasping.perception.detectors.base import Detector
from grasping.perception.survey import Survey
from grasping.perception.tracking import Target
from grasping.planning.candidates import Grasp
from grasping.planning.collision import Collisions, Obstacles
from grasping.planning.placing import Spot
from grasping.robot.motionless import Motionless
from grasping.robot.profile import Profile
from grasping.robot.protocols import Driver, Frame, Remote, ShapedHand
from grasping.servo.integrator import Integrator
from grasping.servo.limits import clearance
from grasping.servo.solver import solve
from grasping.servo.task import Task


@dataclass(frozen=True)
class Held:
    """An object in the hand: as it would stand on the table, and the hand's pose around it there."""

    shape: Shape
    world_T_tool: Array
    tool_T_object: Array | None = None  # of a known object, as it was last seen


@dataclass
class StepReport:
    """How a step of a drawn task goes. `error_px` is the largest of `errors_px`, which has one for each constraint.

    `free` names the motions that its constraints leave free. `held` says that the fingers were felt to hold something.
    """

    name: str
    converged: bool = False
    progress: float = 0.0
    error_px: float = 0.0
    errors_px: list[float] = field(default_factory=list)
    condition: float = 1.0
    explorations: int = 0
    free: list[str] = field(default_factory=list)
    held: bool = False


@dataclass
class Request:
    """The story of one request so far. `errors` holds pairs of robot time and distance to the grasp.

    `goal` is the pose to which the running leaf is taking the hand, for people to see. `base_helps` says that the
    base takes part in the hand's motions. `aims` are the planned grasp in a known object's frame, for a referee.
    """

    started: float
    world_T_start: Array
    attempts: int = 1
    opening: float = 0.0
    standing_height: float = 0.0
    closure_before_lift: float = 1.0
    failure: TaskFailed | None = None
    setback: TaskFailed | None = None
    lifted_at: float | None = None
    target: Target | None = None
    goal: Array | None = None
    base_helps: bool = False
    performing: bool = False  # a taught motion, and no longer the approach to it
    aims: list[Array] = field(default_factory=list)
    taught: tuple[str, Array] | None = None
    findings: Findings | None = None
    lifts: list[Array] = field(default_factory=list)  # the hand before each
    glimpsed: Array | None = None  # the hand when the target's colours last showed in it
    bystanders: list[Array] = field(default_factory=list)
    tried: list[Array] = field(default_factory=list)
    errors: list[tuple[float, float]] = field(default_factory=list)
    steps: list[StepReport] = field(default_factory=list)
    shown: tuple[Frame, list[Array]] | None = None  # a frame that is steered by without calibration, and lines on it

    def intention(self) -> str:
        """What a dry run has found and planned."""
        if self.target is None:
            return "Nothing has moved. This tree moves before it looks for the object."
        shape, start_T_world = self.target.shape, inverse(self.world_T_start)
        x, y, z = transform(start_T_world, shape.base)
        found = (
            f"Nothing has moved. The object is {1e3 * shape.width:.0f} mm wide and {1e3 * shape.height:.0f} mm high, "
            f"and stands {x:.3f} m ahead, {abs(y):.3f} m to the {'left' if y > 0 else 'right'} and {z:.3f} m up."
        )
        if not self.tried:
            return found
        return f"{found} A clear path leads to a grasp at {Grasp(start_T_world @ self.tried[-1], 0, 0, 0).in_words}."


class Context:
    def __init__(self, profile: Profile, driver: Driver, detector: Detector, base_locked: bool = False) -> None:
        self.profile, self.driver, self.detector = profile, driver, detector
        self.dry_run = isinstance(driver, Motionless)
        self.pauses = 0  # the ticks in which a remote robot stood, although its leaf did not ask for that
        self._remote = driver if isinstance(driver, Remote) else None
        self._commanded_at = 0.0
        self.base_locked = base_locked or profile.base is None
        self.senses = Senses(profile, driver)
        self.watch = Watch(profile, driver, self.senses)
        self.survey: Survey | None = None
        self.held: Held | None = None
        self.grip = 1.0  # the closure that the fingers were last told
        self._velocity = np.zeros(len(profile.joints))
        self._integrator = Integrator()
        self._guard = Collisions(profile, self.senses.kinematics.correction)  # too slow to build within a tick
        self._moved = False
        self.stopped = Event()
        self.begin()

    def begin(self) -> None:
        self.stopped.clear()
        self.senses.update()
        self.request = Request(self.driver.now(), self.senses.kinematics.base_pose())

    def obstacles(self, with_target: bool = True) -> Obstacles:
        """The map, with the target where it is now. In the hand, it is part of the robot instead."""
        if self.survey is None:
            return Obstacles(None, np.zeros((0, 3)))
        target = self.request.target
        if target is None or target.table is not self.survey.table:
            return Obstacles(self.survey.table, self.survey.points)
        rest = Obstacles(target.ground, target.others)
        return rest.with_points(target.shape.solid) if with_target and self.held is None else rest

    def spot(self, place: Sequence[float], shape: Shape) -> Spot:
        """`place` is in grid coordinates, from where the base stood when the request came."""
        at = transform(self.request.world_T_start, np.array([*self.profile.grid.in_base(place), 0.0]))
        return Spot(at, shape, self.obstacles(with_target=False))

    def collisions(self) -> Collisions:
        """A model of the robot as it is now believed to be, for a planner to keep."""
        held = self.held
        points = None if held is None else (held.shape.solid - held.world_T_tool[:3, 3]) @ held.world_T_tool[:3, :3]
        return Collisions(self.profile, self.senses.kinematics.correction, points)

    def move(self, tasks: Sequence[Task], free: Array, avoiding: Obstacles | None = None) -> None:
        """Commands one control period. A tick in which no leaf does so brakes the robot."""
        senses, limits = self.senses, []
        if avoiding is not None:
            self._guard.kinematics.correct(senses.kinematics.correction)
            drives = bool(free[senses.kinematics.base].any())
            limits.append(clearance(*self._guard.gaps(senses.q, senses.closure, avoiding, body=drives)))
        self._velocity = solve(senses.kinematics, tasks, free, self._velocity, limits, self._elapsed())
        self._send()
        self._moved = True

    def shape_hand(self, name: str) -> bool:
        """Starts to give the hand one of the profile's shapes, or else its usual one. False if it has it already."""
        shapes = {key.casefold(): held for key, held in self.profile.gripper.shapes.items()}
        if (shape := shapes.get(name.casefold(), {})) == self.senses.shape:
            return False
        if not isinstance(self.driver, ShapedHand):
            raise RobotFault("the driver cannot shape the hand")
        self.driver.shape_hand(shape)
        self.senses.shape = shape
        self.senses.update()
        return True

    def must_pause(self) -> bool:
        """Stops a remote robot whose joints or frames are old, and notes that one has stopped by itself."""
        if self._remote is None:
            return False
        objection = self._remote.objection()
        if objection or self._remote.has_lapsed():
            self.halt()
            self.pauses += 1
        return objection is not None

    def _elapsed(self) -> float:
        """Since the last command. A slow tick must not lower the acceleration as well."""
        before, self._commanded_at, period = self._commanded_at, self.driver.now(), self.profile.period
        return (
            min(max(self._commanded_at - before, period), 3 * period) if self._remote and not self.at_rest() else period
        )

    def _send(self) -> None:
        velocities = self.commanded
        if self.profile.joints_take == "positions" and not self._remote:
            limbs = slice(self.senses.kinematics.arm.start, None)
            angles = self._integrator.advance(self.senses.q[limbs], self._velocity[limbs], self.profile.period)
            self.driver.command_positions(dict(zip(self.profile.joints[limbs], angles.tolist(), strict=True)))
            velocities = {name: velocities[name] for name in self.profile.joints[: limbs.start]}
        self.driver.command(velocities)

    @property
    def hand_joints(self) -> Array:
        """The joints that move the hand."""
        kinematics = self.senses.kinematics
        return kinematics.mask(kinematics.arm, *[kinematics.base] * self.request.base_helps)

    @property
    def commanded(self) -> dict[str, float]:
        return dict(zip(self.profile.joints, self._velocity.tolist(), strict=True))

    def end_tick(self) -> None:
        if not self._moved and not self.at_rest():
            self.move([], np.zeros(len(self._velocity), bool))
        self._moved = False

    def at_rest(self) -> bool:
        return not self._velocity.any()

    def halt(self) -> None:
        self._velocity = np.zeros_like(self._velocity)
        self._integrator.reset()
        self.driver.stop()
