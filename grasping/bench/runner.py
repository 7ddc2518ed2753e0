"""Spreads a campaign's trials over cores or a Dask cluster, and journals each as it ends."""

import hashlib
import shlex
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from threading import Thread

import tomli_w

import grasping
from grasping.behaviours.catalogue import REQUEST_KEYS, all_nodes, check
from grasping.bench.rows import Journal, Outcome, Row
from grasping.bench.sandbox import end_children, run_sandboxed
from grasping.bench.trials import Campaign, Trial
from grasping.bench.worker import check_methods
from grasping.drivers.sim.physics import Physics
from grasping.drivers.sim.scene import Scene
from grasping.drivers.sim.truth import true_items
from grasping.engine.context import check_seams
from grasping.engine.treefile import read_tree
from grasping.errors import BadInput, RobotFault
from grasping.perception.detection import load_detector
from grasping.perception.detection.base import known_label
from grasping.perception.naming.appearance import network
from grasping.perception.naming.library import Library
from grasping.plugins import implementation
from grasping.resources import find
from grasping.robot.loading import TAUGHT, load_profile
from grasping.tasks.checking import check_task
from grasping.tasks.file import Task, save_task
from grasping.web.viewer import write_html

Pool = tuple[Executor, Callable[[], int]]


def checked_keys(campaign: Campaign) -> list[str]:
    """Every trial's key, in order. Raises `BadInput` for whatever would make trials fail before they start."""
    profile, detector, edition = load_profile(campaign.robot), load_detector(campaign.detector), _edition(campaign)
    check_seams(profile.model_copy(update=campaign.seams), classes := all_nodes(campaign.plugins))
    implementation(Physics, campaign.seams.get("sim", profile.sim), classes, "sim")
    keys = []
    for trial in campaign:
        keys.append(trial.key(edition))
        if trial.seed == campaign.seeds[0] and trial.tree == campaign.trees[0]:
            if trial.demonstrations:
                check_methods(campaign.trees)
            elif trial.taught:
                Library.named(trial.label)
                network()
            elif trial.task is None:
                known_label(trial.label, detector, profile.objects)
            else:
                check_task(Task.model_validate(trial.task).named(f"{campaign.suite.name}: {trial.object}"), profile)
            profile.using(trial.arm or profile.arm.side)
            true_items(profile, Scene.model_validate(trial.scene).from_file(Path(campaign.suite.name)))
    return keys


def _edition(campaign: Campaign) -> str:
    """A digest of the code and files that decide a trial, so that a resumed run never mixes two versions."""
    package, profile = Path(grasping.__file__).parent, load_profile(campaign.robot)
    files = {
        *package.rglob("*.py"),
        *package.rglob("*.onnx"),
        find("robot", campaign.robot),
        *find("robot", campaign.robot).parent.glob(TAUGHT),
        profile.urdf,
        *(known.cao for known in profile.objects.values() if known.cao),
    }
    for name in campaign.trees if campaign.suite.objects else ():
        tree = read_tree(name)
        check(tree, REQUEST_KEYS, all_nodes(campaign.plugins))
        files |= {node.file for node in tree.root.walk() if not node.file.is_relative_to(find("tree", "grasp").parent)}
    files |= set(find("tree", "grasp").parent.glob("*.xml"))
    files |= {
        Path(name)
        for name in (
            campaign.detector,
            profile.ranker or "",
            *campaign.plugins,
            *(item.model for item in campaign.suite.objects),
        )
        if Path(name).is_file()
    }
    return hashlib.sha256(b"".join(sorted(hashlib.sha256(file.read_bytes()).digest() for file in files))).hexdigest()


@contextmanager
def local_pool(jobs: int) -> Iterator[Pool]:
    executor = ThreadPoolExecutor(jobs)
    try:
        yield executor, lambda: jobs
    finally:
        _end_pool(executor)


def _end_pool(executor: Executor) -> None:
    """A thread may be just about to start a child, so children are ended until no thread is left."""
    executor.shutdown(wait=False, cancel_futures=True)
    (waiting := Thread(target=executor.shutdown)).start()
    while waiting.is_alive():
        end_children()
        waiting.join(0.05)
    end_children()


@contextmanager
def cluster_pool(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise BadInput("--cluster needs Dask: install the 'cluster' extra") from None
    try:
        client = Client(address, timeout=10)
    except ValueError as error:
        raise BadInput(f"--cluster: '{address}' is not a scheduler's address: {error}") from None
    except OSError:
        raise RobotFault(f"no Dask scheduler answers at {address}") from None
    with client:
        yield client.get_executor(pure=False), lambda: 2 * max(1, sum(client.nthreads().values()))


def run_campaign(
    campaign: Campaign,
    keys: list[str],
    journal: Journal,
    pool: Pool,
    out: Path,
    timeout: float,
    report: Callable[[Row], None],
) -> None:
    """Runs the trials that the journal lacks. Only as many as can run at once are in hand at any time."""
    executor, capacity = pool
    running: dict[Future[tuple[Outcome, bytes]], tuple[Trial, str]] = {}

    def collect() -> None:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            trial, key = running.pop(future)
            try:
                outcome, recording = future.result()
            except Exception as error:
                if type(error).__name__ != "KilledWorker":  # that alone is the trial's doing
                    raise RobotFault(
                        f"a worker could not run a trial: {error!r}. Run the command again to resume"
                    ) from None
                outcome = Outcome(reason="crashed", message="The trial killed every worker that ran it.")
                recording = b""
            command = "" if outcome.clean else _repeating(trial, key, out)
            row = Row(key, Path(trial.tree).stem, trial.object, *trial.cell, trial.fault, trial.seed, command, outcome)
            if recording:
                row = replace(row, recording=_kept(recording, key, out))
            journal.append(row)
            report(row)

    for trial, key in zip(campaign, keys, strict=True):
        if key not in journal:
            while len(running) >= capacity():
                collect()
            running[executor.submit(run_sandboxed, trial, timeout)] = trial, key
    while running:
        collect()


def _kept(recording: bytes, key: str, out: Path) -> str:
    """Saves a trial's recording, and beside it the viewer's page. Gives the recording's path within `out`."""
    path = out / "recordings" / f"{key}.mcap"
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(recording)
    try:
        write_html(path, path.with_suffix(".html"))
    except BadInput:  # the trial died before it had written anything
        path.unlink()
        return ""
    return path.relative_to(out).as_posix()


def _repeating(trial: Trial, key: str, out: Path) -> str:
    """Saves the trial's scene, and gives the one command that runs it again."""
    world = ["--clock", trial.clock] * (trial.clock != "lockstep")
    world += ["--sim", trial.seams["sim"]] if "sim" in trial.seams else []
    if trial.demonstrations:
        flags = [*world, "--robot", trial.robot, "--tree", trial.tree, "--first-seed", str(trial.seed), "--seeds", "1"]
        return shlex.join(["grasping", "bench", trial.demonstrations["suite"], *flags])
    scene = out / "scenes" / f"{key}.toml"
    scene.parent.mkdir(exist_ok=True)
    scene.write_text(tomli_w.dumps(trial.scene), encoding="utf-8")
    if trial.task is not None:
        task = scene.with_name(f"{key}-task.toml")
        save_task(Task.model_validate(trial.task), task)
        flags = [*world, "--robot", trial.robot, "--scene", str(scene), "--seed", str(trial.world_seed)]
        return shlex.join(["grasping", "task", "run", str(task), *flags, *["--arm", trial.arm or ""] * bool(trial.arm)])
    words = [
        "grasping",
        *(["clear"] if trial.clears else ["grasp", trial.label]),
        "--scene",
        str(scene),
        "--seed",
        str(trial.world_seed),
    ]
    for flag, value, usual in (
        ("--robot", trial.robot, "mbot"),
        ("--tree", trial.tree, "clear" if trial.clears else load_profile(trial.robot).tree),
        ("--arm", trial.arm or "", ""),
        ("--detector", trial.detector, "sim"),
        ("--clock", trial.clock, "lockstep"),
        *((f"--{key.replace('_', '-')}", name, "") for key, name in trial.seams.items()),
    ):
        words += [flag, value] if value != usual else []
    for flag, pair in (("--pixel", trial.pixel), ("--place", trial.place)):
        words += [f"{flag}={pair[0]:g},{pair[1]:g}"] if pair else []
    words += [word for plugin in trial.plugins for word in ("--plugin", plugin)]
    return shlex.join(words + ["--lock-base"] * trial.lock_base)
