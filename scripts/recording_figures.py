"""Measures what recording costs, and how soon a ten-minute recording opens."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer
from playwright.sync_api import sync_playwright

from grasping import Grasper
from grasping.recording import topics

SEEDS, LONG_S, FRAME_RATE = 5, 600, 15


def grasp_seconds(seed: int, record: Path | None) -> float:
    started = time.process_time()
    with Grasper(seed=seed, record=record) as robot:
        robot.grasp_object("cup")
    return time.process_time() - started


def lengthen(short: Path, long: Path, seconds: int = LONG_S) -> None:
    """The same request again and again, with as many frames as a real camera would give."""
    with short.open("rb") as stream:
        rows = [(channel.topic, message) for _, channel, message in make_reader(stream).iter_messages()]
    span = rows[-1][1].log_time + 10**7
    copies = round(FRAME_RATE * span / 1e9 / sum(topic == topics.IMAGE for topic, _ in rows))
    with long.open("wb") as stream:
        writer = Writer(stream, compression=CompressionType.NONE)
        writer.start()
        channels = {topic: writer.register_channel(topic, "", 0) for topic in dict(rows)}
        for start in range(0, seconds * 10**9, span):
            for topic, message in rows:
                times = copies if topic in (topics.IMAGE, topics.OVERLAY) else topic != topics.SIM_SCENE or not start
                for _ in range(times):
                    writer.add_message(channels[topic], start + message.log_time, message.data, 0)
        writer.finish()


def opening_seconds(recording: Path) -> float:
    """From typing `grasping view` until every panel is drawn, in a browser that is already running."""
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started, command = time.monotonic(), [sys.executable, "-m", "grasping", "view", str(recording)]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as viewer:
            try:
                tab.goto(viewer.stderr.readline().split()[-1])
                tab.wait_for_function(f"() => document.body.dataset.time > {LONG_S - 1}")
                return time.monotonic() - started
            finally:
                viewer.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder) / "short.mcap", Path(folder) / "long.mcap"
        grasp_seconds(0, short)  # loads the libraries
        pairs = [(grasp_seconds(seed, None), grasp_seconds(seed, short)) for seed in range(SEEDS)]
        plain, recorded = map(sum, zip(*pairs, strict=True))
        size = short.stat().st_size / 1e6
        print(f"Recording adds {recorded / plain - 1:.1%} of processor time, and one grasp takes {size:.1f} MB.")
        lengthen(short, long)
        size = long.stat().st_size / 1e6
        print(f"Ten minutes take {size:.0f} MB, and open in Chromium in {opening_seconds(long):.1f} s.")
