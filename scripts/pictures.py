"""Draws the README's pictures again: `make pictures`."""

import shutil
import tempfile
from pathlib import Path

import cv2
from PIL import Image
from playwright.sync_api import sync_playwright

from grasping import Grasper
from grasping.drivers.sim.scene import Scene, SceneObject, load_scene
from grasping.web.viewer import write_html

DOCS = Path(__file__).resolve().parents[1] / "docs"
FRAME_S, SPEED, PANEL = 0.3, 3, (360, 270)


def clutter() -> Scene:
    """The Panda's heap, with more in it."""
    heap = load_scene("heap")
    more = [
        {"model": "water-bottle", "at": (-0.055, 0.175), "scale": 0.6},
        {"model": "cylinder", "at": (-0.03, 0.02), "scale": 0.7, "rpy_deg": (90, 0, 80), "colour": (0.8, 0.2, 0.2)},
        {"model": "box", "at": (0.01, 0.18), "scale": 0.5, "yaw_deg": 25, "colour": (0.6, 0.3, 0.7)},
    ]
    return heap.model_copy(update={"objects": (*heap.objects, *map(SceneObject.model_validate, more))})


def animation(path: Path) -> None:
    """Two picks from a heap, from outside and through the robot's camera, at three times their speed."""
    frames: list[Image.Image] = []

    def shoot(_: object) -> None:
        if robot.driver.now() >= FRAME_S * len(frames):
            frames.append(Image.new("RGB", (2 * PANEL[0], PANEL[1])))
            outside = robot.driver.photograph((1.1, 0.5, 1.25), (0.45, 0.0, 0.88))
            for index, rgb in enumerate((outside, cv2.medianBlur(robot.driver.frame().rgb, 5))):  # noise packs badly
                frames[-1].paste(Image.fromarray(rgb).resize(PANEL, Image.Resampling.BOX), (index * PANEL[0], 0))

    with Grasper("panda", clutter(), drop_bin=True) as robot:
        robot.watchers.append(shoot)
        assert robot.clear(most=2).referee.removed == 2
    palette = frames[0].quantize(160, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [1000 * FRAME_S / SPEED] * len(rest) + [1500]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def screenshot(path: Path) -> None:
    """The viewer on the way to a heap, with the masks of its things and the grasp that was chosen."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        recording, page = Path(folder) / "run.mcap", Path(folder) / "run.html"
        with Grasper("panda", clutter(), record=recording) as robot:
            robot.grasp_object("anything")
        write_html(recording, page)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1366, "height": 768})
        tab.goto(page.as_uri())
        tab.wait_for_function("() => document.body.dataset.time")
        tab.keyboard.press("Home")
        while tab.evaluate("Number(document.body.dataset.time) < run.lists.detections.at(-1)[0] + 0.5"):
            tab.keyboard.press("ArrowRight")
        tab.screenshot(path=path)


if __name__ == "__main__":
    animation(DOCS / "grasp.gif")
    screenshot(DOCS / "viewer.png")
