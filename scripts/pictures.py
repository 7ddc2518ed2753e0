"""Draws the README's pictures again: `make pictures`."""

import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from grasping import Grasper
from grasping.drivers.sim.scene import Event, load_scene
from grasping.web.viewer import write_html

DOCS = Path(__file__).resolve().parents[1] / "docs"
FRAME_S, SPEED, PANEL = 0.25, 2, (360, 270)


def animation(path: Path) -> None:
    """The default grasp from outside and through the robot's camera, at twice its speed."""
    frames: list[Image.Image] = []

    def shoot(_: object) -> None:
        if robot.driver.now() >= FRAME_S * len(frames):
            frames.append(Image.new("RGB", (2 * PANEL[0], PANEL[1])))
            for index, rgb in enumerate((robot.driver.photograph(), robot.driver.frame().rgb)):
                frames[-1].paste(Image.fromarray(rgb).resize(PANEL, Image.Resampling.BOX), (index * PANEL[0], 0))

    with Grasper() as robot:
        robot.watchers.append(shoot)
        assert robot.grasp_object("cup")
    palette = frames[-1].quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [1000 * FRAME_S / SPEED] * len(rest) + [1500]
    first.save(path, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def screenshot(path: Path) -> None:
    """The viewer at the first failure of a run in which the mug is snatched away."""
    scene = load_scene("table").model_copy(update={"events": (Event(when="hand-near", do="remove-object"),)})
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        recording, page = Path(folder) / "run.mcap", Path(folder) / "run.html"
        with Grasper(scene=scene, record=recording) as robot:
            robot.grasp_object("cup")
        write_html(recording, page)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1366, "height": 768})
        tab.goto(page.as_uri())
        tab.get_by_text("Go to the first failure").click()
        tab.wait_for_function("() => document.body.dataset.time == run.failures[0][0]")
        tab.screenshot(path=path)


if __name__ == "__main__":
    animation(DOCS / "grasp.gif")
    screenshot(DOCS / "viewer.png")
