"""Expands a suite into trials. Each is a plain scene and request, drawn from its own seed alone."""

import colorsys
import hashlib
import json
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from grasping.bench.clutter import surround
from grasping.bench.suite import DrawnEvent, DrawnStart, DrawnWalk, Fault, Suite
from grasping.bench.task_cases import reach_case, rearranged, saved_case
from grasping.drivers.sim.arranging import fence, packed, pile
from grasping.drivers.sim.models import load_shape
from grasping.drivers.sim.scene import Scene, SceneObject, Wear
from grasping.errors import BadInput
from grasping.files import validated
from grasping.geometry.poses import unit
from grasping.perception.detection.base import ANYTHING
from grasping.robot.kinematics import Kinematics
from grasping.robot.loading import load_profile

MAX_TRIALS = 1_000_000


@dataclass(frozen=True)
class Trial:
    """`seed` is the suite's. `world_seed` is the simulator's, which differs from case to case."""

    object: str
    cell: tuple[float, float]
    fault: str
    seed: int
    world_seed: int
    robot: str
    tree: str
    detector: str
    label: str
    scene: dict[str, Any]
    lock_base: bool
    pixel: tuple[float, float] | None
    place: tuple[float, float] | None
    expect: str | None
    plugins: Sequence[str] = ()
    arm: str | None = None
    task: dict[str, Any] | None = None
    demonstrations: dict[str, Any] | None = None
    seams: dict[str, Any] = field(default_factory=dict)  # as arguments of Grasper
    clock: str = "lockstep"
    rule: str = "lifted"
    clears: bool = False
    taught: dict[str, Any] | None = None  # the object to teach, and the number of photos

    def key(self, edition: str) -> str:
        """Equal for two trials only if they must end alike. `edition` stands for the code and files that run it."""
        content = json.dumps([asdict(self), edition], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Campaign:
    """A suite, with what the command line adds."""

    suite: Suite
    robot: str
    trees: Sequence[str]
    detector: str
    seeds: range
    plugins: Sequence[str] = ()
    only: Collection[str] = ()  # the objects, tasks, motions or faults to keep, if not all
    seams: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return math.prod(self.suite.cases) * len(self.seeds) * len(self.trees)

    def __iter__(self) -> Iterator[Trial]:
        suite, kinematics = self.suite, Kinematics(load_profile(self.robot))
        if len(self) > MAX_TRIALS:
            raise BadInput(f"{suite.name}: {len(self)} trials are beyond the limit of {MAX_TRIALS}")
        for seed in self.seeds:
            for case in product(*map(range, suite.cases)):
                draw = self._drawn_round if suite.round else self._drawn if suite.objects else self._drawn_task
                trial = draw(seed, case, kinematics)
                if not self.only or {trial.object.casefold(), trial.fault.casefold()} & set(self.only):
                    yield from (
                        replace(trial, tree=tree, plugins=self.plugins, seams=self.seams) for tree in self.trees
                    )

    def _drawn(self, seed: int, case: tuple[int, ...], kinematics: Kinematics) -> Trial:
        suite, rng = self.suite, np.random.default_rng([seed, *case])
        fault, cell, item = suite.faults[case[0]], suite.positions[case[1]], suite.objects[case[2]]
        world_seed = int(rng.integers(2**31))
        target = _drawn_object(item, cell, fault, suite, rng)
        objects, pixel = [] if fault.absent else [target], None
        if suite.clutter:
            neighbours, pixel = surround(target, suite, kinematics, rng)
            objects += [_painted(neighbour, rng) for neighbour in neighbours]
        scene = _drawn_scene(suite, fault, rng) | {"objects": [*objects, *suite.furniture]}
        if suite.start:
            scene["robot"] = _drawn_start(suite.start, kinematics.profile.grid.in_base(target.at), rng)
        if suite.person:
            scene["person"] = _drawn_walk(suite.person, rng)
        base = kinematics.profile.base
        places = [place for place in suite.places if place != cell] or suite.places
        return replace(
            self._trial(item.name if suite.taught else Path(item.model).stem, case[0], seed, world_seed, scene),
            cell=cell,
            label=suite.ask or target.name,
            lock_base=not (base and base.part_of_arm) if suite.lock_base is None else suite.lock_base,
            pixel=None if suite.taught else pixel,
            taught={"object": target.model_dump(mode="json", exclude_none=True), "photos": suite.taught}
            if suite.taught
            else None,
            place=places[rng.integers(len(places))] if places else None,
        )

    def _drawn_round(self, seed: int, case: tuple[int, ...], kinematics: Kinematics) -> Trial:
        """Every fault has the same objects."""
        suite, rng, cell = self.suite, np.random.default_rng([seed, case[1]]), self.suite.positions[case[1]]
        assert (rules := suite.round)
        world_seed, arrange = int(rng.integers(2**31)), pile if rules.arrangement == "pile" else packed
        objects = arrange(suite.objects, rules.count, rules.scale, np.array(cell), rules.square_m, rng)
        objects += suite.furniture or [fence(np.array(cell))] * (arrange is pile)
        scene = _drawn_scene(suite, suite.faults[case[0]], rng) | {"objects": objects, "drop_bin": True}
        trial = self._trial(rules.arrangement, case[0], seed, world_seed, scene)
        return replace(trial, cell=cell, label=ANYTHING, lock_base=suite.lock_base is not False, clears=True)

    def _drawn_task(self, seed: int, case: tuple[int, ...], kinematics: Kinematics) -> Trial:
        suite, profile, rng = self.suite, kinematics.profile, np.random.default_rng([seed, *case])
        if suite.demonstrations:  # every fault has the same ones
            rng = np.random.default_rng([seed, case[2]])
        fault, world_seed = suite.faults[case[0]], int(rng.integers(2**31))
        scene, task, shown = _drawn_scene(suite, fault, rng), None, None
        if suite.demonstrations:
            name = suite.demonstrations.motions[case[2]]
            added = rearranged(suite.demonstrations.scene, suite, profile, rng)
            shown = suite.demonstrations.model_dump() | fault.model_dump(include={"lens_error", "path_m"})
            shown["suite"] = suite.source
        elif suite.reach:
            joints = suite.reach.joints[case[2]]
            name, (added, task) = f"{len(joints)} joints", reach_case(joints, suite, profile, scene, world_seed, rng)
        else:
            name, (added, task) = Path(suite.tasks[case[2]]).stem, saved_case(suite.tasks[case[2]], suite, profile, rng)
        return replace(self._trial(name, case[0], seed, world_seed, scene | added), task=task, demonstrations=shown)

    def _trial(self, name: str, fault_index: int, seed: int, world_seed: int, scene: dict[str, Any]) -> Trial:
        """What grasps and tasks have in common."""
        suite, fault = self.suite, self.suite.faults[fault_index]
        return Trial(
            object=name,
            cell=(0.0, 0.0),
            fault=fault.name or (str(fault_index + 1) if len(suite.faults) > 1 else ""),
            seed=seed,
            world_seed=world_seed,
            robot=self.robot,
            tree=self.trees[0],
            detector=self.detector,
            label="",
            scene=validated(scene, Scene, suite.name).model_dump(mode="json", exclude_none=True),
            lock_base=True,
            pixel=None,
            place=None,
            expect=fault.expect,
            arm=fault.arm,
            clock=suite.clock,
            rule=suite.rule,
        )


def _drawn_scene(suite: Suite, fault: Fault, rng: np.random.Generator) -> dict[str, Any]:
    return {
        "table": suite.table.model_copy(update={"colour": suite.table.colour or _colour(rng, 0.5)}),
        "faults": _drawn_faults(fault, rng),
        "noise": suite.noise,
        "events": [_drawn_event(event, rng) for event in fault.events],
    }


def _colour(rng: np.random.Generator, most_saturation: float = 1.0) -> tuple[float, ...]:
    rgb = colorsys.hsv_to_rgb(rng.random(), rng.uniform(0, most_saturation), rng.uniform(0.25, 1))
    return tuple(round(part, 3) for part in rgb)


def _painted(item: SceneObject, rng: np.random.Generator) -> SceneObject:
    return item.model_copy(update={"colour": item.colour or _colour(rng)})


def _drawn_object(
    item: SceneObject, cell: Sequence[float], fault: Fault, suite: Suite, rng: np.random.Generator
) -> SceneObject:
    at = np.add(cell, fault.shift) + rng.uniform(-1, 1, 2) * suite.jitter_m
    yaw = rng.uniform(-180, 180)
    update = {
        "at": tuple(at.round(4).tolist()),
        "yaw_deg": item.yaw_deg if "yaw_deg" in item.model_fields_set else round(yaw, 1),
    }
    if tilt := item.rpy_deg or (fault.lying and _tipped(item, rng)):
        update |= {"rpy_deg": (*tilt[:2], round(yaw, 1)), "yaw_deg": 0.0}
    if fault.width:
        update["scale"] = round(fault.width / float(load_shape(item.model, 1.0).surface.extents[:2].min()), 3)
    return _painted(item.model_copy(update=update), rng)


def _tipped(item: SceneObject, rng: np.random.Generator) -> tuple[float, float]:
    """The roll and pitch that lay it on a side. What lies already is turned over."""
    x, y, z = load_shape(item.model, 1.0).surface.extents
    side = float(rng.choice([-90, 90]))
    return (180.0, 0.0) if z < 0.6 * min(x, y) else (side, 0.0) if y < x else (0.0, side)


def _between(value: tuple[float, float] | float | None, rng: np.random.Generator) -> float | None:
    return round(rng.uniform(min(value), max(value)), 4) if isinstance(value, tuple) else value


def _drawn_start(start: DrawnStart, target: tuple[float, float], rng: np.random.Generator) -> dict[str, Any]:
    distance, bearing, yaw = (
        rng.uniform(min(pair), max(pair)) for pair in (start.distance_m, start.bearing_deg, start.yaw_deg)
    )
    ahead, left = target - distance * np.array([np.cos(np.radians(bearing)), np.sin(np.radians(bearing))])
    return {"at": (round(-left, 4), round(ahead, 4)), "yaw_deg": round(yaw, 1)}


def _drawn_walk(walk: DrawnWalk, rng: np.random.Generator) -> dict[str, Any]:
    """Two legs. Each heading is drawn from straight away from the table, so that none leads back to it."""
    lengths = np.array([rng.uniform(min(pair), max(pair)) for pair in (walk.distance_m, walk.leg_m, walk.leg_m)])
    headings = np.radians(rng.uniform(min(walk.turn_deg), max(walk.turn_deg), 3))
    path = np.cumsum(lengths[:, None] * np.column_stack([np.sin(headings), -np.cos(headings)]), axis=0) - (0, 0.5)
    return {
        "path": path.round(3).tolist(),
        "speed_m_s": _between(walk.speed_m_s, rng),
        "pause_s": _between(walk.pause_s, rng),
    }


def _drawn_faults(fault: Fault, rng: np.random.Generator) -> dict[str, Any]:
    mount, camera = fault.arm_mount_m, fault.camera_mount_deg
    if isinstance(mount, float):  # evenly through the ball, so that most draws are near the bound
        mount = (mount * rng.random() ** (1 / 3) * unit(rng.normal(size=3))).round(4).tolist()
    if isinstance(camera, float):
        camera = (camera * rng.uniform(-1, 1, 3)).round(2).tolist()
    if fault.camera_turn_deg:
        camera = (fault.camera_turn_deg * unit(rng.normal(size=3))).round(3).tolist()
    shift = fault.camera_shift_m and (fault.camera_shift_m * unit(rng.normal(size=3))).round(4).tolist()
    return {
        "arm_mount_m": mount,
        "camera_mount_m": shift or None,
        "camera_mount_deg": camera,
        "focal_scale": _between(fault.focal_scale, rng),
        "joint_offset_deg": fault.joint_offset_deg,
        "latency_s": _between(fault.latency_s, rng),
        **fault.model_dump(include=set(Wear.model_fields)),
    }


def _drawn_event(event: DrawnEvent, rng: np.random.Generator) -> dict[str, Any]:
    by = (event.by * unit(rng.normal(size=2))).round(4).tolist() if isinstance(event.by, float) else event.by
    deg = event.turn_deg
    turn = [0.0, *(deg * unit(rng.normal(size=2))).round(3).tolist()] if isinstance(deg, float) else deg
    return event.model_dump() | {"by": by, "seconds": _between(event.seconds, rng), "turn_deg": turn}
