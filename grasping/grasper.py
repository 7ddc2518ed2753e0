"""The Python API: joins a profile, a driver and a tree, and ticks it."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from py_trees.common import Status
from typing_extensions import Self

from grasping.behaviours.catalogue import all_nodes
from grasping.behaviours.perform_motion import PerformMotion
from grasping.clearing import Cleared, Picked, judged_picks
from grasping.compiled import compile_all
from grasping.drivers import connecting, trust
from grasping.drivers.sim.clearing import JudgesClearing
from grasping.drivers.sim.driver import Simulator
from grasping.drivers.sim.real_clock import RealClock
from grasping.drivers.sim.referee import Refereed, Verdict
from grasping.drivers.sim.scene import Scene, load_scene
from grasping.engine.context import Context, check_seams
from grasping.engine.recorder import Recorder
from grasping.engine.report import StepReport
from grasping.engine.resuming import carried_over, forget_released, is_mid_grasp, take_over
from grasping.engine.running import Watcher, built, run
from grasping.engine.treefile import TreeFile, read_tree
from grasping.errors import BadInput, Reason, TaskFailed, suggestion
from grasping.geometry.poses import Array, inverse
from grasping.perception.detection import load_detector
from grasping.perception.detection.base import ANYTHING, Detector
from grasping.perception.detection.coco import CocoDetector
from grasping.perception.hand.calibration import Findings
from grasping.perception.naming.library import Library
from grasping.recording.tape import check_writable
from grasping.requests import Requests, lengths, numbers
from grasping.robot.kinematics import Kinematics
from grasping.robot.loading import load_profile, seeing_from_the_wrist
from grasping.robot.motionless import Motionless
from grasping.robot.protocols import Driver
from grasping.routines.mark_features import checked_plan
from grasping.tasks.checking import check_task
from grasping.tasks.file import Task, load_task

TIMEOUT_S = 180.0
CLOCKS = {"lockstep": Simulator, "real": RealClock}


@dataclass(frozen=True)
class Result:
    """What the robot itself concluded; true if `ok`. Only a simulated grasp has a `referee`.

    `robot_seconds` runs from the request to the verified lift, or else to the end. `errors` holds pairs of
    robot seconds and the servo's distance from its goal. `steps` are those of drawn tasks.
    """

    ok: bool
    reason: str | None
    message: str
    attempts: int
    robot_seconds: float
    referee: Verdict | None = None
    errors: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    steps: tuple[StepReport, ...] = ()

    def __bool__(self) -> bool:
        return self.ok

    def as_dict(self) -> dict[str, object]:
        """What `grasping grasp --json` prints."""
        return {key: value for key, value in asdict(self).items() if key != "errors" and value != ()}


class Grasper:
    """One robot. Without a `driver` it is simulated, in `scene`, and `seed` decides all that is left to chance.

    Bad arguments raise `BadInput` before anything moves. A task that cannot be done returns a false `Result`.
    Each of `watchers` is called with the tree's root after every tick. `record` names an MCAP file to write,
    and `plugins` are Python files with leaves or seams. The profile names the default scene and tree, and `arm` chooses
    the left or the right. `segmenter`, `hand_sensor` and `sim` name seams, in place of the profile's. On the
    `clock` "real", the simulated world runs on while the robot computes, and a run does not repeat exactly.
    `drop_bin` stands a simulated bin where `clear` lets go. `objects` is a library of taught objects, in place of the
    user's own. The `detector` is by default "coco" for a real robot at an address, and else "sim".

    `connect` is the address of a real robot. `speed` is a share of the joints' speeds: by default all of it, or half
    while `first_run` says that no request has yet succeeded there. With `dry_run`, a request ends where it would move.
    """

    def __init__(
        self,
        robot: str | Path = "mbot",
        scene: str | Path | Scene | None = None,
        *,
        tree: str | Path | None = None,
        seed: int = 0,
        detector: str | Path | Detector | None = None,
        gui: bool = False,
        lock_base: bool = False,
        driver: Driver | None = None,
        record: str | Path | None = None,
        plugins: Sequence[str | Path] = (),
        arm: str | None = None,
        connect: str | None = None,
        speed: float | None = None,
        dry_run: bool = False,
        segmenter: str | None = None,
        hand_sensor: str | None = None,
        sim: str | None = None,
        clock: str = "lockstep",
        drop_bin: bool = False,
        objects: str | Path | None = None,
    ) -> None:
        if (simulator := CLOCKS.get(clock.casefold())) is None:
            raise BadInput(f"clock: unknown clock '{clock}'. {suggestion(clock, CLOCKS)}")
        if not isinstance(seed, int) or seed < 0:
            raise BadInput(f"seed: {seed!r} is not a whole number from 0 up")
        if speed is not None and not 0.05 <= numbers("speed", (speed,), 1)[0] <= 1:
            raise BadInput(f"speed: {speed} is not a share from 0.05 to 1")
        self.profile = self._written = load_profile(robot, arm)
        self._address = None if dry_run else connect
        self.first_run = self._address is not None and not trust.is_tried(self.profile, self._address)
        if share := speed or (self.first_run and min(trust.FIRST_SPEED, self.profile.speed_share)):
            self.profile = self.profile.model_copy(update={"speed_share": float(share)})
        seams = {"segmenter": segmenter, "hand_sensor": hand_sensor, "sim": sim}
        self.profile = self.profile.model_copy(update={key: name for key, name in seams.items() if name})
        if driver is None:  # a driver of the user's own has its main camera already
            self.profile = seeing_from_the_wrist(self.profile)
        scene, tree = self.profile.scene if scene is None else scene, self.profile.tree if tree is None else tree
        self.watchers: list[Watcher] = []
        self._tree, self._nodes = read_tree(tree), all_nodes([plugins] if isinstance(plugins, str | Path) else plugins)
        self._nominal = Kinematics(self.profile)
        library = Library(objects)
        if isinstance(detector, str | Path):
            detector = _shipped_detector() if detector == "sim" else load_detector(detector)
        if record is not None:
            check_writable(Path(record))
        check_seams(self.profile, self._nodes)
        if connect is not None or driver is not None or simulator is RealClock:  # in lockstep, the world can wait
            compile_all()
        if connect is not None and driver is None:
            driver = remote = connecting.connect(self.profile, connect, moves=not dry_run)
            self.profile = remote.profile
            detector = detector or (None if remote.link.is_simulator() else CocoDetector())
        if driver is None:
            world = scene if isinstance(scene, Scene) else load_scene(scene)
            world = world.model_copy(update={"drop_bin": True}) if drop_bin and world.drop_bin is None else world
            driver = simulator(self.profile, world, seed, gui, self._nodes)
        self.driver = driver
        self._referee = self.driver if isinstance(self.driver, Refereed) else None
        moved = Motionless(self.driver) if dry_run else self.driver
        self._context = Context(self.profile, moved, detector or _shipped_detector(), lock_base, self._nodes, library)
        self.requests = Requests(self._context, detector if isinstance(detector, CocoDetector) else None)
        self._recorder = None if record is None else Recorder(Path(record), self._context, seed)

    @property
    def context(self) -> Context:
        """For a program that ticks the robot itself, as the task editor does."""
        return self._context

    def grasp_object(
        self,
        label: str,
        *,
        pixel: Sequence[float] | None = None,
        place: Sequence[float] | None = None,
        timeout: float = TIMEOUT_S,
        on: str | None = None,
        inside: str | None = None,
    ) -> Result:
        """Picks up the object and holds it, or sets it down: at the grid coordinates `place`, or `on` or `inside` what
        has that label.

        `label` is one of the detector's, a taught name, or "anything". Of several such objects the nearest is taken,
        unless `pixel` points at one in the camera's present image. It may also be a phrase, such as "the red cup",
        which fails as `ambiguous` if several fit.
        """
        values = self.check(label, pixel=pixel, place=place, on=on, inside=inside)
        return self._run(self._tree, values, timeout, judged=True, must_lift=True)

    def place_object(
        self,
        *,
        place: Sequence[float] | None = None,
        on: str | None = None,
        inside: str | None = None,
        timeout: float = TIMEOUT_S,
    ) -> Result:
        """Sets down what `grasp_object` lifted, as that would have; by default on the table that is now in view."""
        self.requests.require_depth("placing as a request of its own")
        values = self.requests.destination(
            place, "table" if on is None and inside is None and place is None else on, inside
        )
        return self._run(read_tree("place"), values, timeout, goes_on=True)

    @property
    def is_mid_grasp(self) -> bool:
        """Whether the last request was cut off with the arm out and nothing held, and the robot still stands so."""
        return is_mid_grasp(self._context)

    def take_over(self, earlier: "Grasper") -> None:
        """Goes on where one whose link failed left off: with what is in the hand, or with a grasp to withdraw from."""
        take_over(self._context, earlier.context)

    def withdraw(self) -> Result:
        """After a request that was stopped: lets go, backs away from the object and takes the arm to rest."""
        return self._run(read_tree("place", "GiveUp"), {}, goes_on=True)

    def clear(
        self,
        *,
        into: str | Sequence[float] | None = None,
        most: int | None = None,
        tree: str | Path = "clear",
        timeout: float = 20 * TIMEOUT_S,
    ) -> Cleared:
        """Takes every thing away, or `most` of them: `into` what has that label, or to those grid coordinates.

        With no `into`, it lets go at the profile's `drop` point.
        """
        values, loaded, context = self.check_clear(into=into, most=most, tree=tree), read_tree(tree), self._context
        with judged_picks(self.driver, context, self.watchers) as judge:
            result = self._run(loaded, values, timeout)
        seconds = round(self.driver.now() - context.report.started, 3)
        picks = tuple(Picked(each.ok, result.reason if each.is_open else each.reason) for each in context.report.picks)
        message = context.intention() if result and context.dry_run else result.message
        clearance = judge.clearance(into is None) if judge else None
        return Cleared(result.ok, result.reason, message, seconds, picks, clearance)

    def check_clear(
        self, *, into: str | Sequence[float] | None = None, most: int | None = None, tree: str | Path = "clear"
    ) -> dict[str, Any]:
        """Raises `BadInput` as `clear` would, but moves nothing. Returns the keys that the tree is given."""
        return self.requests.clear(read_tree(tree), into, most)

    def run_task(self, task: str | Path | Task, *, timeout: float = TIMEOUT_S) -> Result:
        """Runs a task that was drawn on the image: a file, or a shipped one by name."""
        task = task if isinstance(task, Task) else load_task(task)
        check_task(task, self.profile)
        return self._run(read_tree("moves", "Task"), {"task": task}, timeout, judged=True)

    def perform(
        self, plan: str | Path, *, law: str = "ibvs", grasp: str | None = None, timeout: float | None = None
    ) -> Result:
        """Performs a taught motion with what is in the hand, or first picks up the object with the label `grasp`."""
        loaded = checked_plan(plan, self.profile)
        if law.casefold() not in (laws := PerformMotion.CHOICES["law"]):
            raise BadInput(f"law: unknown law '{law}'. {suggestion(law, laws)}")
        values: dict[str, Any] = {"motion": loaded.source, "law": law}
        if grasp is not None:
            values |= {"label": self.requests.phrase(grasp).text, "pixel": ()}
        tree = read_tree("perform", "Perform" if grasp is None else None)
        return self._run(tree, values, timeout or TIMEOUT_S + 3 * loaded.times[-1], judged=True)

    def run_tree(self, tree: str | Path, *, timeout: float = TIMEOUT_S) -> Result:
        """Runs a tree that is asked for no object, such as one of drawn tasks. It need not end with a lift."""
        return self._run(read_tree(tree), {}, timeout, judged=True)

    def check(
        self,
        label: str,
        *,
        pixel: Sequence[float] | None = None,
        place: Sequence[float] | None = None,
        on: str | None = None,
        inside: str | None = None,
    ) -> dict[str, Any]:
        """Raises `BadInput` as `grasp_object` would, but moves nothing. Returns the keys that the tree is given."""
        return self.requests.grasp(self._tree, label, pixel, place=place, on=on, inside=inside)

    def stop(self) -> None:
        """Ends the running request within a control period, as `interrupted`. Any thread may call it."""
        self._context.stopped.set()

    def go_to_pose(self, name: str) -> Result:
        """Looks around, then takes the arm to a pose named in the profile."""
        poses = {pose.casefold(): pose for pose in self.profile.poses}
        if name.strip().casefold() not in poses:
            raise BadInput(f"{self.profile.name} has no pose '{name}'. {suggestion(name, self.profile.poses)}")
        return self._run(read_tree("moves", "GoToPose"), {"pose": poses[name.strip().casefold()]})

    def move_eef_relative(self, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> Result:
        """Looks around, then moves the hand straight by these metres in the base's frame."""
        return self._run(read_tree("moves", "MoveRelative"), {"offset": lengths("offset", (x, y, z), 3)})

    def set_fingers(self, percent: float) -> Result:
        """0 is open and 100 is closed. The fingers stop early on an object, and keep squeezing it."""
        (closed,) = numbers("percent", (percent,), 1)
        if not 0 <= closed <= 100:
            raise BadInput(f"percent: {closed:g} is not between 0 (open) and 100 (closed)")
        return self._run(read_tree("moves", "Fingers"), {"percent": closed})

    def open_gripper(self) -> Result:
        return self.set_fingers(0)

    def close_gripper(self) -> Result:
        return self.set_fingers(100)

    def measure_grasp(self, label: str) -> tuple[str, Array]:
        """The name of the known object that the hand is around, and `object_T_tool`. Raises `TaskFailed` if unseen."""
        if not self.profile.known(word := label.strip().casefold()):
            raise BadInput(
                f"{self.profile.name} has no '{label}' under [objects]. {suggestion(word, self.profile.objects)}"
            )
        return self._measured(self._run(read_tree("moves", "Teach"), {"label": word}), "taught")

    def calibrate(self) -> Findings:
        """Waves the wrist, and solves for how the robot differs from its profile. Raises `TaskFailed` if it cannot."""
        if self.profile.camera.depth_range is None:
            self.profile.require_tags("calibrating a camera with no depth")
        tree = read_tree("moves", "CalibrateFromPose" if "show" in self.profile.poses else "Calibrate")
        return self._measured(self._run(tree, {}, 2 * TIMEOUT_S), "findings")

    def get_eef_pose(self) -> Array:
        """`base_T_tool` as a 4×4 array, from the encoders and the URDF."""
        self._context.senses.update()
        kinematics = self._nominal.set(self._context.senses.q)
        return inverse(kinematics.base_pose()) @ kinematics.pose()

    def close(self) -> None:
        self.driver.close()
        if self._recorder:
            self._recorder.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(
        self,
        tree: TreeFile,
        values: Mapping[str, Any],
        timeout: float = TIMEOUT_S,
        judged: bool = False,
        must_lift: bool = False,
        goes_on: bool = False,
    ) -> Result:
        """One that `goes_on` starts with what the last request knew of its object."""
        context, recorder, referee = self._context, self._recorder, self._referee if judged else None
        if referee:
            referee.begin_judging(self._judged_label(values.get("label", "")))
        known = carried_over(context)
        context.begin()
        forget_released(context)
        context.latest |= known if goes_on or context.held else {}
        with built(tree, context, values) as root, recorder.request(tree, root, values) if recorder else nullcontext():
            try:
                result = self._result(run(root, context, timeout, self.watchers, recorder), must_lift)
            finally:
                context.cut_off_at = context.senses.q.copy() if root.status == Status.RUNNING else None
                context.last_closure = context.senses.closure
            holder = values.get("on") or values.get("inside")
            if referee and holder and isinstance(referee, JudgesClearing) and not context.dry_run:
                result = replace(
                    result, referee=referee.judge_putting(self.requests.phrase(holder, True).noun, "inside" in values)
                )
            elif referee and not (context.dry_run and must_lift):
                result = replace(result, referee=referee.verdict(values.get("place") or None, context.report.aims))
            if recorder:
                recorder.end(result.as_dict())
        if result and self._address is not None:
            trust.note_success(self._written, self._address)
        return result

    def _judged_label(self, label: str) -> str:
        """The referee reads no phrases: it judges the thing that is lifted, and its verdict says which that was."""
        phrase = self.requests.phrase(label) if label else None
        return "" if phrase is None else phrase.noun if phrase.is_plain else ANYTHING

    def _result(self, failure: TaskFailed | None, must_lift: bool) -> Result:
        context, report, message = self._context, self._context.report, "Done."
        if must_lift and context.dry_run:
            message = context.intention()
        elif must_lift and report.lifted_at is None:
            failure = failure or TaskFailed(
                Reason.TREE_FAILED, "The tree ended without a lift that CheckHeld confirmed"
            )
        seconds = (self.driver.now() if failure or report.lifted_at is None else report.lifted_at) - report.started
        reason, message = (str(failure.reason), str(failure)) if failure else (None, message)
        trail = tuple(report.errors), tuple(report.steps)
        return Result(failure is None, reason, message, report.attempts, round(seconds, 3), None, *trail)

    def _measured(self, result: Result, key: str) -> Any:
        if key not in self._context.latest:
            reason = Reason(result.reason or Reason.TREE_FAILED)
            raise self._context.report.failure or TaskFailed(reason, "Nothing was measured")
        return self._context.latest[key]


@lru_cache(maxsize=1)
def _shipped_detector() -> Detector:
    return load_detector("sim")
