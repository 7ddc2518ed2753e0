"""Runs one trial of any kind. As a process: in a line, a JSON trial and where to record it; out, a JSON outcome."""

import json
import os
import signal
import sys
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from grasping import demonstrating
from grasping.behaviours.perform_motion import PerformMotion
from grasping.bench.rounds import run_round
from grasping.bench.rows import Outcome
from grasping.bench.teaching import teach
from grasping.bench.trials import Trial
from grasping.drivers.sim.demonstrator import Demonstrator
from grasping.drivers.sim.driver import Simulator
from grasping.drivers.sim.referee import Finding
from grasping.drivers.sim.scene import Scene, SceneObject
from grasping.errors import BadInput, GraspingError, suggestion
from grasping.geometry.poses import Array
from grasping.grasper import Grasper
from grasping.perception.detection import load_detector
from grasping.perception.markers.object_marks import Wanted
from grasping.planning.demonstrations.alignment import pairs, resampled
from grasping.planning.demonstrations.baselines import LIBRARIES, require
from grasping.planning.demonstrations.files import Demonstration
from grasping.planning.demonstrations.reference import reference
from grasping.robot.loading import load_profile
from grasping.robot.protocols import MAIN_CAMERA
from grasping.tasks.file import Task

_detector = lru_cache(maxsize=1)(load_detector)


def run_trial(trial: Trial, record: str | None = None) -> Outcome:
    if trial.demonstrations:
        return run_demo_trial(trial, record)
    scene, detector = Scene.model_validate(trial.scene), _detector(trial.detector)
    with (
        TemporaryDirectory(prefix="grasping-") as library,
        Grasper(
            trial.robot,
            scene,
            objects=_taught(trial, Path(library)),
            tree=trial.tree if trial.task is None else None,
            seed=trial.world_seed,
            detector=detector,
            lock_base=trial.lock_base,
            record=record,
            plugins=trial.plugins,
            arm=trial.arm,
            clock=trial.clock,
            **trial.seams,
        ) as robot,
    ):
        if trial.clears:
            return run_round(robot, trial.tree)
        if trial.task is None:
            result = robot.grasp_object(trial.label, pixel=trial.pixel, place=trial.place)
        else:
            result = robot.run_task(Task.model_validate(trial.task))
    verdict = result.referee
    assert verdict is not None
    aloft = bool(verdict.held) if trial.rule == "held" else verdict.lifted
    done = aloft and (trial.place is None or bool(verdict.upright)) and verdict.delivered is not False
    goal = verdict.goal or Finding(done)
    done = goal.done
    return Outcome(
        success=done if trial.expect is None else result.reason == trial.expect and not verdict.collisions,
        ok=result.ok,
        reason=result.reason,
        message=result.message,
        attempts=result.attempts,
        robot_seconds=result.robot_seconds,
        false_success=result.ok and not done,
        lifted=verdict.lifted,
        held=verdict.held,
        lift_m=round(verdict.lift_m, 4),
        collisions=verdict.collisions,
        hit=" ".join(verdict.hit),
        toppled=verdict.toppled,
        place_error_m=None if verdict.place_error_m is None else round(verdict.place_error_m, 4),
        closing_error_m=verdict.closing_error_m and round(verdict.closing_error_m, 5),
        closing_error_deg=verdict.closing_error_deg and round(verdict.closing_error_deg, 2),
        goal_error_m=goal.error_m and round(goal.error_m, 5),
        goal_error_px=goal.error_px and round(goal.error_px, 2),
        errors=tuple(
            (round(time, 2), round(error, 4)) for time, error in result.errors[:: len(result.errors) // 60 + 2]
        ),
    )


def _taught(trial: Trial, library: Path) -> Path:
    """What the user has taught is no part of a trial."""
    if trial.taught:
        item = SceneObject.model_validate(trial.taught["object"])
        teach(item, trial.taught["photos"], trial.robot, trial.world_seed, library)
    return library


def check_methods(methods: Sequence[str]) -> None:
    known = [*PerformMotion.CHOICES["law"], *LIBRARIES]
    for method in methods:
        if method not in known:
            raise BadInput(
                f"--tree: for demonstrations it names a method, and '{method}' is none. {suggestion(method, known)}"
            )
        require(method)


def run_demo_trial(trial: Trial, record: str | None = None) -> Outcome:
    """Teaching by showing: record, plan with a wrong lens, perform, and judge by the truth.

    The trial's `tree` names the method. The baselines' plans are replayed by the encoders, as in the chapter.
    """
    case: dict[str, Any] = trial.demonstrations or {}
    profile, scene = load_profile(trial.robot), Scene.model_validate(trial.scene)
    shown, true_paths = _shown(trial.robot, scene.model_dump_json(), trial.object, trial.world_seed, case["count"])
    lens, wrong = profile.camera.intrinsics, 1 + case["lens_error"]
    lens = replace(lens, fx=lens.fx * wrong, fy=lens.fy * wrong, cx=lens.cx * wrong, cy=lens.cy * wrong)
    method, law = (trial.tree, "cartesian") if trial.tree in LIBRARIES else ("cone", trial.tree)
    plan = demonstrating.plan(
        shown[0], reference(shown, lens), profile, start=scene.robot.arm if scene.robot else None, method=method
    )
    marks = [(each.on, each.xyz) for each in scene.stickers or () if each.on.casefold() == scene.objects[0].name]
    path, borders = [], []
    with (
        TemporaryDirectory(prefix="grasping-") as folder,
        Grasper(
            trial.robot,
            scene,
            seed=trial.world_seed,
            record=record,
            plugins=trial.plugins,
            clock=trial.clock,
            **trial.seams,
        ) as robot,
    ):
        world = robot.driver
        assert isinstance(world, Simulator)

        def pixels() -> Array:
            return np.array([world.true_pixel(MAIN_CAMERA, *mark)[:2] for mark in marks])

        def note(_: object) -> None:
            borders.append(lens.border_distance(pixels()).min())
            if robot.context.display.performing:
                path.append(np.mean([world.true_point(*mark) for mark in marks], axis=0))

        robot.watchers.append(note)
        plan.save(Path(folder) / "plan.json")
        result = robot.perform(Path(folder) / "plan.json", law=law)
        final = float(cdist(pixels(), plan.pixels[-1]).min(axis=0).max())
    verdict, off = result.referee, path_error(np.array(path), true_paths) if len(path) > 1 else None
    assert verdict is not None
    done = final <= case["tolerance_px"] and min(borders) >= 0 and off is not None and off <= (case["path_m"] or np.inf)
    return Outcome(
        success=bool(done),
        ok=result.ok,
        reason=result.reason,
        message=result.message if min(borders) >= 0 else "A mark left the image.",
        attempts=1,
        robot_seconds=result.robot_seconds,
        false_success=result.ok and final > case["tolerance_px"],
        collisions=verdict.collisions,
        hit=" ".join(verdict.hit),
        goal_error_m=off and round(off, 5),
        goal_error_px=round(final, 2),
    )


def path_error(path: Array, shown: Sequence[Array]) -> float:
    """The RMS distance from each demonstration, at even steps along both, paired by dynamic time warping."""
    squares = []
    for other in shown:
        a, b = _even(path), _even(other)
        here, there = pairs(a, b).T
        squares.append(np.mean(np.sum((a[here] - b[there]) ** 2, axis=1)))
    return float(np.sqrt(np.mean(squares)))


def _even(path: Array) -> Array:
    done = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1) + 1e-9))
    return resampled(done, path, np.linspace(0, done[-1], 300))


@lru_cache(maxsize=8)
def _shown(robot: str, scene: str, motion: str, seed: int, count: int) -> tuple[list[Demonstration], list[Array]]:
    """Rendering takes longest, and every lens and method has the same demonstrations."""
    people = [
        Demonstrator(load_profile(robot), Scene.model_validate_json(scene), motion, seed + n) for n in range(count)
    ]
    shown = [demonstrating.record(each.frames(), Wanted(len(each.layout)), each.layout, motion) for each in people]
    return shown, [each.path for each in people]


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the runner decides when this process ends
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # nothing that a library prints may reach the answers
    for line in sys.stdin:
        try:
            fields, record = json.loads(line)
            outcome = run_trial(Trial(**fields), record)
        except GraspingError as error:
            outcome = Outcome(reason=str(error.reason), message=str(error))
        except Exception as error:
            outcome = Outcome(reason="crashed", message=f"{type(error).__name__}: {error}")
        print(json.dumps(asdict(outcome)), file=answers, flush=True)
