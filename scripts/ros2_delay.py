"""Frame-to-command delay and CPU of the ros2 driver, beside the rosbridge driver in the same run.

    .venv-ros/run python scripts/ros2_delay.py

A robot publishes simulated RGB-D frames, drawn beforehand, at 15 Hz. Its client decodes each as soon as it is whole
and answers with a command. The delay runs from the robot's having the frame to its having the command, so it leaves
out what both drivers share: perception, and the wait for the next tick. The rosbridge is that of `sim serve`, which
has no DDS hop of its own, as a real one would. The ROS 2 robot runs twice: with the larger shared memory that
`sim serve` sets, and with Fast DDS's defaults, as a camera's driver has them until it is given that profile.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import asdict
from types import SimpleNamespace
from typing import Any

import numpy as np

from grasping.drivers.connecting import await_robot, listening
from grasping.drivers.remote.link import Stride
from grasping.drivers.ros2.shared_memory import room_for_images
from grasping.drivers.served.dds import Dds, as_served
from grasping.drivers.served.ros_node import RosNode
from grasping.drivers.served.rosbridge import Rosbridge
from grasping.drivers.served.world import STEP_S, Conditions
from grasping.drivers.sim.driver import Simulator
from grasping.drivers.sim.scene import load_scene
from grasping.robot.loading import load_profile
from grasping.robot.profile import Profile
from grasping.robot.protocols import MAIN_CAMERA, Frame, JointState

SIZES = ((640, 480), (1280, 720))
DRIVERS = ("rosbridge", "ros2", "ros2, with Fast DDS's defaults")
_WARM_UP_S, _SECONDS, _STEPS_A_FRAME = 5.0, 10.0, 4


def sized(width: int, height: int) -> Profile:
    profile = as_served(load_profile("mbot"))
    camera = profile.camera.model_copy(update=asdict(profile.camera.intrinsics.resized(width, height)))
    return profile.model_copy(update={"camera": camera})


class Replay:
    """In place of a `World`. A command's first position is the stamp of the frame that it answers."""

    def __init__(self, profile: Profile) -> None:
        self.profile, self.conditions, self.clock_offset_s = profile, Conditions(real_clock=True), 0.0
        self.controllers = SimpleNamespace(follow=self._answered)
        self.delays: list[tuple[float, float]] = []
        self.steps, self._frames = 0, []
        with closing(Simulator(profile, load_scene(profile.scene))) as simulator:
            for _ in range(2):  # a frame that repeats would be taken for a camera that has hung
                simulator.wait(0.2)
                self._frames.append(simulator.frame())
            self._positions = simulator.state().positions

    def now(self) -> float:
        return time.time()

    def later(self, deliver: Callable[[], None]) -> None:
        deliver()

    def has(self, fault: str) -> bool:
        return False

    def joints(self) -> JointState:
        return JointState(self.now(), self._positions)

    def new_frame(self, name: str) -> Frame | None:
        number, phase = divmod(self.steps, _STEPS_A_FRAME)
        frame = self._frames[number % 2]
        return None if phase or frame is None else Frame(self.now(), frame.rgb, frame.depth)

    def _answered(self, names: object, times: object, positions: Any, *_: object, **__: object) -> None:
        self.delays.append((time.monotonic(), self.now() - positions[0, 0]))


def client(url: str, profile: Profile) -> None:
    with listening(profile, url, moves=True) as (feed, link):
        if lacking := await_robot(feed, link):
            raise lacking[0]
        camera, last, began, cpu = feed.cameras[MAIN_CAMERA], None, time.monotonic() + _WARM_UP_S, None
        while time.monotonic() < began + _SECONDS:
            cpu = time.process_time() if cpu is None and time.monotonic() > began else cpu
            with feed.changed:
                feed.changed.wait_for(lambda seen=last: camera.arrivals[-1] != seen, 1.0)
                last = camera.arrivals[-1]
                camera.release(np.inf)
            if frame := camera.frame():
                stamp = np.array([(feed.clock.origin or 0.0) + frame.stamp])
                link.move("head", Stride(profile.head.joints, stamp, 0 * stamp, 0.0))
        print(json.dumps([began, (time.process_time() - (cpu or 0.0)) / _SECONDS]))


def measured(driver: str, width: int, height: int) -> dict[str, float]:
    """It needs a new process, since Fast DDS reads its profile once."""
    usual = dict(os.environ)
    if driver == "ros2":
        os.environ.update(room_for_images(usual))
    world: Any = Replay(sized(width, height))
    node = RosNode(world, 2, binary=driver != "rosbridge")
    front: Any = Rosbridge(world, node, 0) if driver == "rosbridge" else Dds(world, node)
    if driver == "rosbridge":  # a real robot has no /clock
        broadcast = front._broadcast
        front._broadcast = lambda topic, message: topic == "/clock" or broadcast(topic, message)
    line = [sys.executable, __file__, front.url, str(width), str(height)]
    with closing(front), subprocess.Popen(line, stdout=subprocess.PIPE, env=usual) as other:
        started, used = time.monotonic(), []
        while other.poll() is None:
            front.publish()
            used.append((time.monotonic(), time.process_time()))
            world.steps = max(world.steps + 1, int((time.monotonic() - started) / STEP_S / 4) * 4)
            time.sleep(max(0.0, started + world.steps * STEP_S - time.monotonic()))
        began, cpu = json.loads(other.communicate()[0])
    delays = [1e3 * delay for at, delay in world.delays if began < at < began + _SECONDS]
    robot_cpu = np.ptp(np.interp([began, began + _SECONDS], *np.transpose(used))) / _SECONDS
    middle, slow = np.percentile(delays, [50, 95])
    return {"ms": middle, "p95": slow, "rate": len(delays) / _SECONDS, "client": cpu, "robot": robot_cpu}


def main() -> None:
    print(
        "| size | driver | median delay | 95th percentile | frames/s | client's CPU | robot's CPU |\n"
        + "|---" * 7
        + "|"
    )
    for width, height in SIZES:
        rows = {}
        for driver in DRIVERS:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as apart:
                rows[driver] = apart.submit(measured, driver, width, height).result()
        for driver, row in rows.items():
            ratio = f", {row['ms'] / rows['rosbridge']['ms']:.2f} of rosbridge's" * (driver != "rosbridge")
            figures = f"{row['ms']:.1f} ms{ratio} | {row['p95']:.1f} ms | {row['rate']:.1f}"
            print(f"| {width}×{height} | {driver} | {figures} | {row['client']:.0%} | {row['robot']:.0%} |")


if __name__ == "__main__":
    client(sys.argv[1], sized(*map(int, sys.argv[2:]))) if sys.argv[1:] else main()
