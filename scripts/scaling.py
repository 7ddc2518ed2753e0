"""Runs commands on an input of the usual size and on one ten times as large, and then just past each stated limit.

    python scripts/scaling.py DATA

Time is the processor's, and memory is the rise of the peak. Both leave out the loading of libraries.
"""

import json
import os
import re
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
import tomli_w
from recording_figures import lengthen

from grasping import Grasper
from grasping.perception.naming.library import MOST_OBJECTS, Library

Words = list[str | Path]


def photo(data: Path, times: int) -> Words:
    size = np.rint(np.array([640, 480]) * times**0.5).astype(int).tolist()
    for name, how in (("rgb", cv2.INTER_LINEAR), ("depth", cv2.INTER_NEAREST)):
        image = cv2.imread(data / f"rgbd/clutter/test50-{name}.png", cv2.IMREAD_UNCHANGED)
        cv2.imwrite(f"{name}.png", cv2.resize(image, size, interpolation=how))
    return ["--rgb", "rgb.png", "--depth", "depth.png", "--camera", data / "rgbd/clutter/camera.yaml"]


def pixels(data: Path, times: int) -> Words:
    return ["propose", *photo(data, times)]


def things(data: Path, times: int) -> Words:
    places = sorted(((0.09 * x, 0.09 * y) for x in range(-5, 6) for y in range(6)), key=lambda at: np.hypot(*at))
    objects = [{"model": ("cube", "orange")[n % 2], "at": at, "scale": 0.8} for n, at in enumerate(places[: 5 * times])]
    Path("scene.toml").write_text(tomli_w.dumps({"objects": objects}), encoding="utf-8")
    return ["grasp", "anything", "--scene", "scene.toml", "--dry-run"]


def taught(data: Path, times: int) -> Words:
    """One is the shaker, and the others are patches of another photo."""
    wanted, other = (cv2.imread(data / f"rgbd/{name}-rgb.png")[..., ::-1] for name in ("clutter/test50", "shelf/7"))
    library, rng, mask = Library(f"library-{times}"), np.random.default_rng(0), np.zeros((480, 640), bool)
    mask[240:338, 410:465] = True
    library.add("shaker", [(wanted, mask)])
    for number in range(5 * times - 1):
        library.add(f"patch {number}", [(other, np.roll(mask, rng.integers(-140, 140, 2), (0, 1)))])
    words: Words = ["locate", "shaker", "--objects", library.folder, *photo(data, 1)]
    measured(words)  # which fills the cache of what the network makes of each photo
    return words


def recording(data: Path, times: int) -> Words:
    with Grasper(record="short.mcap") as robot:
        robot.grasp_object("cup")
    lengthen(Path("short.mcap"), Path("long.mcap"), 60 * times)
    return ["view", "long.mcap", "--html", f"long-{times}.html"]


def trials(data: Path, times: int) -> Words:
    Path("suite.toml").write_text('objects = ["orange"]\npositions = [[0.0, 0.1]]\n', encoding="utf-8")
    return ["bench", "suite.toml", "--seeds", str(2 * times), "--jobs", "1", "--out", f"results-{times}"]


CASES = {
    "Pixels: `propose` on 0.3 and 3 megapixels": pixels,
    "Things in a scene: `grasp anything --dry-run` among 5 and 50": things,
    "Taught objects: `locate` with 5 and 50 in the library": taught,
    "Length of a recording: `view --html` of 1 and 10 minutes": recording,
    "Trials: `bench` of 2 and 20": trials,
}


def too_large(data: Path) -> Iterator[tuple[str, Words]]:
    def written(name: str, text: str) -> str:
        Path(name).write_text(text, encoding="utf-8")
        return name

    inputs = photo(data, 1)
    cv2.imwrite("huge.png", np.zeros((8100, 8100), np.uint8))
    yield "An image of 66 megapixels", ["locate", "anything", "--rgb", "huge.png", *inputs[2:]]
    yield "A text file of 21 MB", ["grasp", "cup", "--scene", written("long.toml", "#\n" * 10_500_000)]
    yield "101 objects", ["grasp", "cup", "--scene", written("full.toml", '[[objects]]\nmodel = "cube"\n' * 101)]
    os.truncate(written("large.stl", ""), 101_000_000)
    yield "A mesh of 101 MB", ["grasp", "cup", "--scene", written("mesh.toml", '[[objects]]\nmodel = "large.stl"')]
    tree = f'<root><BehaviorTree ID="A"><Sequence>{"<FindHand/>" * 5001}</Sequence></BehaviorTree></root>'
    yield "5,001 nodes", ["tree", "check", written("wide.xml", tree)]
    points = "".join(f"[points.p{number}]\nat = [9, 9]\n" for number in range(201))
    yield "201 points in a task", ["task", "run", written("task.toml", f"{points}[[steps]]\nfingers = 0\n")]
    frames = {"kind": "demonstration", "width": 640, "height": 480, "times": list(range(20_001))}
    shown = json.dumps(frames | {"pixels": [[[9, 9], [90, 9], [90, 90], [9, 90]]] * 20_001})
    yield "20,001 frames in a demonstration", ["demo", "plan", written("demo.json", shown)]
    yield "1,000,035 trials", ["bench", "erl", "--seeds", "22223"]
    for number in range(MOST_OBJECTS):
        Path(f"full/{number}").mkdir(parents=True)
        written(
            f"full/{number}/object.toml", f'name = "jar {number}"\nphotos = [{{ image = "a.png", mask = "b.png" }}]'
        )
    yield "501 taught objects", ["objects", "add", "tin", *inputs[:2], "--box", "410,240,465,338", "--objects", "full"]


def measured(words: Words) -> list[float]:
    """Seconds and MB."""
    done = subprocess.run([sys.executable, __file__, "--child", *words], capture_output=True, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def child() -> None:
    def megabytes(key: str) -> float:
        return int(re.findall(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text(encoding="ascii"))[0]) / 1024

    import_module("grasping.compiled").compile_all()
    del sys.argv[1]
    before, began = megabytes("VmRSS"), sum(os.times()[:4])
    with redirect_stdout(sys.stderr):
        try:
            import_module("grasping.cli").main()
        except SystemExit as stop:
            if stop.code:
                raise
    workers = max(0.0, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024 - before)
    print(json.dumps([sum(os.times()[:4]) - began, megabytes("VmHWM") - before + workers]))


def main(data: Path) -> None:
    print("| Input | Seconds | Ratio | MB | Ratio |\n|---|---|---|---|---|")
    for name, case in CASES.items():
        small, large = np.array([measured(case(data, times)) for times in (1, 10)])
        ratios = [f"{ratio:.1f}{', **missed**' * (ratio > 10)}" for ratio in (large / small).tolist()]
        seconds, megabytes = f"{small[0]:.1f} and {large[0]:.1f}", f"{small[1]:.0f} and {large[1]:.0f}"
        print(f"| {name} | {seconds} | {ratios[0]} | {megabytes} | {ratios[1]} |")
    print("\n| Past a limit | Exit status | Seconds | Message |\n|---|---|---|---|")
    for name, words in too_large(data):
        began, message = time.monotonic(), "none"
        done = subprocess.run([sys.executable, "-m", "grasping", *words], capture_output=True, text=True, check=False)
        with suppress(IndexError):
            message = done.stderr.splitlines()[-1].removeprefix("grasping: ").replace(f"{Path.cwd()}/", "")
        print(f"| {name} | {done.returncode} | {time.monotonic() - began:.1f} | `{message}` |")


if __name__ == "__main__" and sys.argv[1] == "--child":
    child()
elif __name__ == "__main__":
    given = Path(sys.argv[1]).resolve()
    with TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(given)
