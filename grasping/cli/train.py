"""`grasping train`: learn from the simulator, or from a robot's log."""

import importlib.util
import math
import os
import sys
from contextlib import redirect_stdout
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from grasping.cli.options import Json, Robot, answer, print_json
from grasping.errors import BadInput

app = typer.Typer(help="Train a model.", no_args_is_help=True)
_TRACKED_MOTIONS = 10


@app.command()
def detector(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the dataset, the logs and the weights.")] = Path(
        "runs/detector"
    ),
    images: Annotated[int, typer.Option(min=16, max=1_000_000, help="How many to render for training.")] = 3600,
    epochs: Annotated[int, typer.Option(min=1)] = 20,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    start_from: Annotated[Path | None, typer.Option(metavar="FILE", help="Go on from these .pt weights.")] = None,
    robot: Robot = "mbot",
    as_json: Json = False,
) -> None:
    """Render labelled scenes, train a small YOLO on them, and export it as ONNX."""
    if importlib.util.find_spec("ultralytics") is None:
        raise BadInput("training needs Ultralytics: install the 'yolo' extra")
    if (out / "detector.pt").exists() or (out / "data").exists():
        raise BadInput(f"--out: {out} already holds a training run. Choose another folder")
    if start_from and not start_from.is_file():
        raise BadInput(f"--start-from: there is no file {start_from}")
    from rich.console import Console
    from rich.progress import Progress

    from grasping.robot.loading import load_profile
    from grasping.training.dataset import validation_size, write_dataset
    from grasping.training.detector import train

    profile = load_profile(robot)
    with Progress(console=Console(stderr=True), auto_refresh=False) as progress:
        bar = progress.add_task("rendering", total=images + validation_size(images))
        dataset = write_dataset(
            out / "data", images, profile, seed, lambda: progress.update(bar, advance=1, refresh=True)
        )
    os.environ.setdefault("YOLO_VERBOSE", "true")
    with redirect_stdout(sys.stderr):
        trained = train(dataset, out, epochs, seed, os.cpu_count() or 1, start_from)
    document = {"onnx": str(trained.onnx), "weights": str(trained.weights), "map50": trained.map50}
    words = f"mAP50 is {trained.map50:.3f} on held-out renders. Use it with --detector {trained.onnx}"
    answer(as_json, document, words)


@app.command()
def ranker(
    meshes: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="Objects to stand, and then others to drop. [default: the suite pile's]"),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the outcomes and the network. It resumes.")] = Path(
        "runs/ranker"
    ),
    heaps: Annotated[int, typer.Option(min=1, max=100_000, help="How many to learn from.")] = 400,
    test_heaps: Annotated[int, typer.Option(min=0, max=100_000, help="Of objects that it has not learnt from.")] = 60,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    robot: Robot = "panda",
    as_json: Json = False,
) -> None:
    """Try grasps on simulated heaps, fit the network that rates grasps, and set it against the analytic score."""
    import numpy as np
    from rich.console import Console
    from rich.progress import Progress

    from grasping.bench.suite import load_suite
    from grasping.drivers.sim.arranging import is_held_out, mesh_files
    from grasping.drivers.sim.scene import SceneObject
    from grasping.training.grasp_outcomes import Heaps, right_order
    from grasping.training.ranker import libraries, train

    if len(meshes or ()) > 2:
        raise BadInput("--meshes: give one folder, or one to stand and one to drop")
    libraries()
    pools = [[SceneObject(model=str(file)) for file in mesh_files(folder)] for folder in meshes or ()]
    pools = pools or [list(load_suite("pile").objects)]
    taught, unseen = (
        [[item for item in pool if is_held_out(Path(item.model)) == kept] for pool in pools] for kept in (False, True)
    )
    if not all(taught + unseen * bool(test_heaps)):
        raise BadInput("--meshes: there are too few to keep one in three for the test. Add more")
    with Progress(console=Console(stderr=True), transient=True) as progress:
        advance = partial(progress.advance, progress.add_task("trying grasps", total=heaps))
        file, held = train(Heaps(robot, taught, seed), heaps, out, advance)
        tests, numbers = Heaps(robot, unseen, seed + 1), progress.track(range(test_heaps), description="testing")
        contest = np.vstack([np.zeros((0, 2), bool), *(tests.contest(number, file) for number in numbers)])
        numbers = progress.track(range(math.ceil(test_heaps / 3)), description="testing all grasps")
        tried = np.vstack([np.zeros((0, 3)), *(tests.scored(number, file) for number in numbers)])
    analytic, network = contest.sum(axis=0).tolist()
    by_rule, learnt = (right_order(tried[:, column], tried[:, 2] > 0) for column in (0, 1))
    document = {"onnx": str(file), "outcomes": len(held), "held": int(held.sum())}
    document |= {"unseen": {"things": len(contest), "analytic": analytic, "network": network}}
    document |= {"auc": {"grasps": len(tried), "analytic": by_rule, "network": learnt}}
    answer(
        as_json,
        document,
        f"It learnt from {len(held)} simulated grasps, of which {held.sum()} held.",
        f"Of {len(contest)} unseen things, its best grasp held {network}, and the analytic score's {analytic}.",
        f"Over {len(tried)} such grasps, its AUC is {learnt or 0:.3f}, and the analytic score's {by_rule or 0:.3f}.",
        f"The network is in {file}. A profile's `ranker` can name it.",
    )


@app.command()
def dynamics(
    robot: Robot = "wam",
    log: Annotated[Path | None, typer.Option(metavar="FILE", help="A CSV log. [default: simulate one]")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the network and the simulated log.")] = Path(
        "runs/dynamics"
    ),
    motions: Annotated[int | None, typer.Option(min=10, max=500, help="How many to simulate. [default: 150]")] = None,
    spread: Annotated[
        float | None, typer.Option(min=0.1, max=3.2, metavar="RAD", help="How far they go from rest. [default: 1]")
    ] = None,
    payload: Annotated[
        float | None, typer.Option(min=0, max=30, metavar="KG", help="What the simulated hand carries. [default: 1]")
    ] = None,
    model_payload: Annotated[
        float, typer.Option(min=0, max=30, metavar="KG", help="What the rigid-body model takes it to carry.")
    ] = 0.0,
    iterations: Annotated[int, typer.Option(min=1, max=100_000, help="Of L-BFGS, at most.")] = 500,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    as_json: Json = False,
) -> None:
    """Fit a small network from the arm's motion to its torques, and score it beside the rigid-body model."""
    for flag, value in (("--motions", motions), ("--spread", spread), ("--payload", payload)):
        if log and value is not None:
            raise BadInput(f"{flag}: it shapes a simulated log, so it cannot go with --log")
    for flag, value in (("--spread", spread), ("--payload", payload), ("--model-payload", model_payload)):
        if math.isnan(value or 0):
            raise BadInput(f"{flag}: nan is not a number")
    saved, source = out / "network.json", log or out / "log.csv"
    for path in (saved,) if log else (saved, source):
        if path.exists():
            raise BadInput(f"--out: {path} exists already. Choose another folder")
    import numpy as np
    from rich.console import Console
    from rich.progress import Progress

    from grasping.robot.dynamics import RigidBody, write_network
    from grasping.robot.kinematics import Kinematics
    from grasping.robot.loading import load_profile
    from grasping.training.dynamics import compare, fit, held_out
    from grasping.training.joint_log import read_log, write_log

    profile, payload = load_profile(robot), 1.0 if payload is None else payload
    kinematics, joints = Kinematics(profile), profile.arm.joints
    report: dict[str, Any] = {"robot": profile.name, "log": str(source), "file": str(saved), "joints": joints}
    with Progress(console=Console(stderr=True), transient=True) as progress:

        def bar(name: str, total: int) -> partial[None]:
            return partial(progress.advance, progress.add_task(name, total=total))

        if log is None:
            from grasping.training.excitation import draw_motions, follow

            taught = draw_motions(profile, motions or 150, spread or 1.0, payload, np.random.default_rng([seed, 0]))
            fresh = draw_motions(profile, _TRACKED_MOTIONS, spread or 1.0, payload, np.random.default_rng([seed, 1]))
            out.mkdir(parents=True, exist_ok=True)
            run = follow(profile, taught, payload, advance=bar("moving", len(taught)))
            write_log(source, run.log, joints)
            report |= {"payload_kg": payload, "hit": run.hit, "tracking": {}}
        samples = read_log(source, kinematics)
        out.mkdir(parents=True, exist_ok=True)
        network = fit(samples, kinematics, iterations, seed, bar("fitting", iterations))
        write_network(saved, network)
        feed_forwards = {} if log else {"none": "none", "model": "model", "network": str(saved.resolve())}
        for name, feed_forward in feed_forwards.items():
            run = follow(profile, fresh, payload, feed_forward, bar(f"following: {name}", len(fresh)))
            report["tracking"][name] = {"rms_rad": run.error, "tool_rms_m": run.tool_error, "hit": run.hit}
    scores = compare(samples, network, RigidBody(profile, model_payload))
    report |= {
        "simulated": samples.simulated,
        "samples": len(samples.time),
        "held_out_samples": int(held_out(samples).sum()),
        "model_payload_kg": model_payload,
        "held_out": {name: asdict(score) for name, score in scores.items()},
    }
    if as_json:
        print_json(report)
    else:
        _print_dynamics(report)


def _print_dynamics(report: dict[str, Any]) -> None:
    network, model = report["held_out"]["network"], report["held_out"]["model"]
    width = max(map(len, (*report["joints"], "all joints")))
    carried = f", with {report['payload_kg']:g} kg in the hand" if "payload_kg" in report else ""
    print(f"{'Simulated' if report['simulated'] else 'Logged'} motion of {report['robot']}{carried}: {report['log']}")
    if report.get("hit"):
        print(f"The arm touched: {', '.join(report['hit'])}. That spoils some torques; try a smaller --spread.")
    print(f"RMS torque error in N·m, on the last {report['held_out_samples']} of {report['samples']} samples, held out")
    print(f"  {'':{width}}  network  model with {report['model_payload_kg']:g} kg")
    rows = zip(report["joints"], network["joint_rmse_nm"], model["joint_rmse_nm"], strict=True)
    for name, learnt, rigid in (*rows, ("all joints", network["rmse_nm"], model["rmse_nm"])):
        print(f"  {name:{width}}  {learnt:7.3f}  {rigid:7.3f}")
    print(f"  {'NRMSE':{width}}  {network['nrmse']:7.1%}  {model['nrmse']:7.1%}")
    if "tracking" in report:
        print(f"RMS error on {_TRACKED_MOTIONS} new motions in torque mode, by feed-forward. This model has no payload")
        for name, run in report["tracking"].items():
            touched = f"  touched: {', '.join(run['hit'])}" if run["hit"] else ""
            print(
                f"  {name:7}  {1e3 * run['rms_rad']:5.2f} mrad  {1e3 * run['tool_rms_m']:5.2f} mm at the tool{touched}"
            )
    print(f"The network is in {report['file']}. A scene's motors.feed_forward can name it.")
