"""What every leaf is given: the robot, its senses, its map, and the control core."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from grasping.compatibility import ReleasedRequest
from grasping.engine.report import Display, Report
from grasping.engine.senses import Senses
from grasping.engine.task_features import TaskFeatures
from grasping.errors import BadInput, Reason, RobotFault, TaskFailed
from grasping.geometry.poses import Array, inverse, transform
from grasping.geometry.shape import Shape
from grasping.perception.detection.base import ANYTHING, Detector
from grasping.perception.detection.upright import upright
from grasping.perception.hand.base import hand_sensor_of
from grasping.perception.naming.choosing import Chooser
from grasping.perception.naming.finder import Finder
from grasping.perception.naming.library import Library
from grasping.perception.scene.base import Scene, Thing
from grasping.perception.scene.search import is_loose
from grasping.perception.scene.survey import Survey
from grasping.perception.scene.target import Target
from grasping.planning.grasps.base import Grasp, GraspProposer
from grasping.planning.grasps.placing import Spot
from grasping.planning.grasps.points import PointsProposer
from grasping.planning.grasps.ranker import ANALYTIC, load_ranker
from grasping.planning.motion.collision import NOTHING, Collisions, Obstacles
from grasping.plugins import Classes, S, implementation
from grasping.robot.grippers.base import Hand, gripper_of
from grasping.robot.kinematics import Kinematics
from grasping.robot.motionless import Motionless
from grasping.robot.profile import Profile
from grasping.robot.protocols import Driver, Remote, ShapedHand
from grasping.servo.dead_band import DeadBand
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

    @property
    def points(self) -> Array:
        """In the tool's frame."""
        return np.asarray((self.shape.solid - self.world_T_tool[:3, 3]) @ self.world_T_tool[:3, :3])


@dataclass
class Lifts:
    """The lifts of one attempt: the hand's pose before each, and the fingers before the last."""

    starts: list[Array] = field(default_factory=list)
    closure: float = 1.0
    was_holding: bool = False
    glimpsed: Array | None = None  # the hand when the target's colours last showed in it


class Context:
    """`latest` has the last value of each carried port in this request, for a tree that leaves one unwired."""

    def __init__(
        self,
        profile: Profile,
        driver: Driver,
        detector: Detector,
        base_locked: bool = False,
        classes: Classes | None = None,
        library: Library | None = None,
    ) -> None:
        self.profile, self.driver, self.detector, self.classes = profile, driver, detector, classes or {}
        self.gripper, self.segmenter = gripper_of(profile, self.classes), self.seam(Scene, profile.segmenter)
        self.finder = Finder(detector, library or Library(), profile.objects)
        if not (kinematics := Kinematics(profile)).camera_on_arm:
            self.detector = upright(detector, kinematics.camera_pose())
        self.dry_run = isinstance(driver, Motionless)
        self.pauses = 0  # the ticks in which a remote robot stood, although its leaf did not ask for that
        self._remote = driver if isinstance(driver, Remote) else None
        self._commanded_at = 0.0
        self.base_locked = base_locked or profile.base is None
        self.senses = Senses(profile, driver, hand_sensor_of(profile, self.classes))
        self.watch = TaskFeatures(profile, driver, self.senses)
        self.scene: Scene | None = None
        self.held: Held | None = None
        self.last_closure = 0.0  # of the fingers, as the last request ended
        self.cut_off_at: Array | None = None  # the joints, if the last request was stopped while it ran
        self.grip = 1.0  # the closure that the fingers were last told
        self._velocity = np.zeros(len(profile.joints))
        self._integrator, kinematics = Integrator(), self.senses.kinematics
        geared = kinematics.mask(kinematics.arm, kinematics.head) & (profile.joints_take == "velocities")
        self._dead_band = DeadBand(geared, profile.period)
        self._guard = Collisions(profile, self.senses.kinematics.correction)  # too slow to build within a tick
        self._moved = False
        self.stopped = Event()
        self.begin()

    def begin(self) -> None:
        self.stopped.clear()
        self.senses.update()
        self.report, self.display = Report(self.driver.now()), Display()
        self.world_T_start = self.senses.kinematics.base_pose()
        self.base_helps = False  # whether the base takes part in the hand's motions
        self.latest: dict[str, Any] = {"tried": [], "lifts": Lifts(), "opening": 0.0}

    def seam(self, seam: Callable[..., S], name: str) -> type[S]:
        return implementation(seam, name, self.classes, self.profile.name)

    def proposer(self, name: str) -> GraspProposer:
        proposer = self.seam(GraspProposer, name)()
        if isinstance(proposer, PointsProposer):
            proposer.ranker = self.profile.ranker
        return proposer

    @property
    def request(self) -> Any:
        """For plugins that were written before these were ports."""
        return ReleasedRequest(self)

    @property
    def survey(self) -> Survey | None:
        return self.scene.survey if self.scene else None

    @survey.setter
    def survey(self, survey: Survey | None) -> None:
        self.scene = self.segmenter(survey) if survey else None

    @property
    def target(self) -> Target | None:
        """The thing of the map that is being tracked."""
        return self.latest.get("target")

    def chooser(self, scene: Scene) -> Chooser:
        """It finds things by their names. `anything` is never the robot, its mount or furniture."""

        @cache
        def things_called(noun: str) -> list[Thing]:
            things = self.finder.things(noun, scene, self.detector)
            if noun != ANYTHING:
                return things
            kinematics = Kinematics(self.profile)
            kinematics.correct(self.senses.kinematics.correction)
            return [each for each in things if is_loose(each, kinematics)]

        return Chooser(things_called, self.world_T_start[:2, 3], self.world_T_start[:2, 0])

    def intention(self) -> str:
        """What a dry run has found and planned."""
        if (target := self.target) is None:
            return "Nothing has moved. This tree moves before it looks for the object."
        shape, start_T_world = target.shape, inverse(self.world_T_start)
        x, y, z = transform(start_T_world, shape.base)
        found = (
            f"Nothing has moved. The object is {1e3 * shape.width:.0f} mm wide and {1e3 * shape.height:.0f} mm high, "
            f"and stands {x:.3f} m ahead, {abs(y):.3f} m to the {'left' if y > 0 else 'right'} and {z:.3f} m up."
        )
        if not (tried := self.latest["tried"]):
            return found
        return f"{found} A clear path leads to a grasp at {Grasp(start_T_world @ tried[-1], 0, 0, 0).in_words}."

    @cached_property
    def hand(self) -> Hand:
        return self.gripper.geometry()

    def is_holding(self, goal: float = 1.0) -> bool:
        return self.gripper.is_holding(self.driver, self.senses.closure, goal)

    def has_lost_hold(self) -> bool:
        """Whether the hand felt something at its last lift, and feels nothing now."""
        return bool(self.latest["lifts"].was_holding) and not self.is_holding()

    def obstacles(self, with_target: bool = True) -> Obstacles:
        """The map, with the target where it is now. In the hand, it is part of the robot instead."""
        if (scene := self.scene) is None:
            return NOTHING
        target, supports = self.target, tuple(scene.supports)
        if target is None or not any(support is target.table for support in supports):
            return Obstacles(next(iter(supports), None), scene.obstacles, supports[1:])
        rest = self.around(target)
        return rest.with_points(target.shape.solid) if with_target and self.held is None else rest

    def around(self, target: Target) -> Obstacles:
        """All of the map but that thing."""
        supports = self.scene.supports if self.scene else ()
        return Obstacles(target.ground, target.others, tuple(each for each in supports if each is not target.table))

    def spot(self, place: Sequence[float], shape: Shape) -> Spot:
        """`place` is in grid coordinates, from where the base stood when the request came."""
        at = transform(self.world_T_start, np.array([*self.profile.grid.in_base(place), 0.0]))
        return Spot(at, shape, self.obstacles(with_target=False))

    def collisions(self) -> Collisions:
        """A model of the robot as it is now believed to be, for a planner to keep."""
        return Collisions(self.profile, self.senses.kinematics.correction, self.held.points if self.held else None)

    def move(self, tasks: Sequence[Task], free: Array, avoiding: Obstacles | None = None) -> None:
        """Commands one control period. A tick in which no leaf does so brakes the robot."""
        senses, limits = self.senses, []
        if avoiding is not None:
            self._guard.kinematics.correct(senses.kinematics.correction)
            drives = bool(free[senses.kinematics.base].any())
            limits.append(clearance(*self._guard.gaps(senses.q, senses.closure, avoiding, body=drives)))
        velocity = solve(senses.kinematics, tasks, free, self._velocity, limits, self._elapsed())
        if not np.isfinite(velocity).all():
            self.halt()
            raise TaskFailed(Reason.TREE_FAILED, "A servo law gave a velocity that is not a number")
        self._velocity = velocity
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
        is_late = self._remote and not self.at_rest()
        return min(max(self._commanded_at - before, period), 3 * period) if is_late else period

    def _send(self) -> None:
        sent = self._dead_band.command(self.senses.q, self._velocity)
        velocities = dict(zip(self.profile.joints, sent.tolist(), strict=True))
        if self.profile.joints_take == "positions" and not self._remote:
            limbs = slice(self.senses.kinematics.base.stop, None)
            angles = self._integrator.advance(self.senses.q[limbs], self._velocity[limbs], self.profile.period)
            self.driver.command_positions(dict(zip(self.profile.joints[limbs], angles.tolist(), strict=True)))
            velocities = {name: velocities[name] for name in self.profile.joints[: limbs.start]}
        self.driver.command(velocities)

    @property
    def hand_joints(self) -> Array:
        """The joints that move the hand."""
        kinematics = self.senses.kinematics
        return kinematics.mask(kinematics.arm, *[kinematics.base] * self.base_helps)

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
        self._dead_band.reset()
        self.driver.stop()


def check_seams(profile: Profile, classes: Classes) -> None:
    """Raises `BadInput` for one that the profile names in vain."""
    implementation(Scene, profile.segmenter, classes, "segmenter")
    implementation(GraspProposer, profile.proposer or "upright", classes, f"{profile.name}: proposer")
    if profile.ranker and profile.ranker.casefold() != ANALYTIC:
        load_ranker(Path(profile.ranker))
    gripper_of(profile, classes)
    if not hand_sensor_of(profile, classes).ON_ARM and Kinematics(profile).camera_on_arm:
        raise BadInput(f"{profile.name}: hand_sensor: the arm carries the camera, so choose 'wrist'")
