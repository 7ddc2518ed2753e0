"""`grasping sim`: the simulator by itself."""

import os
from contextlib import ExitStack, closing
from typing import Annotated, Any

import typer

from grasping.cli.interruption import serve_until_signal
from grasping.cli.options import Arm, Gui, Json, Robot, answer
from grasping.errors import BadInput, suggestion

app = typer.Typer(help="Run the simulator by itself.", no_args_is_help=True)


@app.command()
def serve(
    robot: Robot = "mbot",
    scene: Annotated[str | None, typer.Option(metavar="NAME|FILE", help="[default: the robot's]")] = None,
    arm: Arm = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    protocol: Annotated[
        str | None, typer.Option(metavar="ros|ros1|ros2|naoqi|feetech", help="[default: as the profile is wired]")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="0 for any. [default: 9090 or 9559; any for a webcam]")
    ] = None,
    delay: Annotated[float, typer.Option(min=0, max=2, metavar="SECONDS", help="Added each way.")] = 0.0,
    drop: Annotated[float, typer.Option(min=0, max=1, metavar="SHARE", help="Of the frames, to lose.")] = 0.0,
    bus_noise: Annotated[
        float, typer.Option(min=0, max=1, metavar="SHARE", help="Of a Feetech bus's packets, to lose or break.")
    ] = 0.0,
    camera_clock: Annotated[float, typer.Option(metavar="SECONDS", help="Its lead over the robot's.")] = 0.0,
    float_depth: Annotated[bool, typer.Option("--float-depth", help="Publish depth as 32FC1.")] = False,
    speed: Annotated[float, typer.Option(min=0.01, max=1, help="The most robot seconds a second.")] = 1.0,
    fault: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="cut-link, freeze-camera, nan-joints; on a Feetech bus, bad-checksums, lost-replies, overload, "
            "unplug; none only marks the moment.",
        ),
    ] = None,
    at: Annotated[
        str, typer.Option(metavar="PHASE", help="Of the fault: look, plan, reach, servo, close, lift.")
    ] = "reach",
    once: Annotated[bool, typer.Option("--once", help="End when the first client has left.")] = False,
    gui: Gui = False,
    as_json: Json = False,
    ros2: Annotated[bool, typer.Option("--ros2", help="Be ROS 2 nodes, through rclpy. Takes --ros-args.")] = False,
    clock: Annotated[
        str,
        typer.Option(metavar="lockstep|real", help="With --ros2. real: this computer's, with no /clock."),
    ] = "lockstep",
) -> None:
    """Offer the simulated robot on this computer, as a real one offers itself, for `--connect`."""
    import numpy as np

    from grasping.drivers.served.mishap import BUS_FAULTS, FAULTS, PHASES, Mishap
    from grasping.drivers.served.world import Conditions, Front, World
    from grasping.drivers.sim.driver import Simulator
    from grasping.drivers.sim.scene import load_scene
    from grasping.robot.loading import load_profile

    if not np.isfinite([delay, drop, bus_noise, camera_clock, speed]).all():
        raise BadInput("--delay, --drop, --bus-noise, --camera-clock and --speed take numbers")
    profile, mishap = load_profile(robot, arm), None
    if profile.gripper.is_cup:
        raise BadInput(f"{profile.name}: gripper: no served protocol carries a suction cup's vacuum")
    is_real = _choice("--clock", clock, ("lockstep", "real")) == "real"
    if is_real and (not ros2 or speed != 1):
        raise BadInput("--clock real needs --ros2, and takes no --speed")
    if ros2 and (protocol is not None or port is not None):
        raise BadInput(f"--ros2 speaks DDS, so it takes no {'--port' if protocol is None else '--protocol'}")
    if ros2:
        from grasping.drivers.ros2.interfaces import ros_module
        from grasping.drivers.ros2.shared_memory import room_for_images
        from grasping.drivers.served import dds

        ros_module("rclpy")
        os.environ.update(room_for_images(os.environ))
        profile, protocol = dds.as_served(profile), "ros2"
    usual = next((name for name in ("naoqi", "feetech") if name in profile.model_fields_set), "ros")
    protocol = _choice("--protocol", protocol or usual, ("ros", "ros1", "ros2", "rosbridge", "naoqi", "feetech"))
    faults: tuple[str, ...] = FAULTS
    if protocol == "feetech":
        from grasping.drivers.served.feetech import Feetech, as_served

        profile, faults = as_served(profile), tuple(kind for kind in FAULTS + BUS_FAULTS if kind != "nan-joints")
    elif bus_noise:
        raise BadInput(f"--bus-noise is for a Feetech bus, and this robot is served by {protocol}")
    if fault:
        chosen = _choice("--fault", fault, faults), _choice("--at", at, PHASES)
        mishap = Mishap(*chosen, profile, np.random.default_rng([seed, 5]), _say)
    with ExitStack() as stack:
        simulator = stack.enter_context(closing(Simulator(profile, load_scene(scene or profile.scene), seed, gui)))
        world = World(profile, simulator, Conditions(delay, drop, camera_clock, speed, is_real), seed, mishap)
        front: Front
        if protocol == "feetech":
            front = Feetech(world, port or 0, bus_noise, seed)
        elif protocol == "naoqi":
            from grasping.drivers.served.naoqi import Naoqi

            front = Naoqi(world, 9559 if port is None else port)
        else:
            from grasping.drivers.served.ros_node import RosNode
            from grasping.drivers.served.rosbridge import Rosbridge

            node = RosNode(world, {"ros1": 1, "ros2": 2}.get(protocol), float_depth, binary=ros2)
            front = dds.Dds(world, node) if ros2 else Rosbridge(world, node, 9090 if port is None else port)
        stack.callback(front.close)
        serve_until_signal(lambda: setattr(world, "ending", True))
        quoting = "In a shell, put that in quotes. " * ("&" in front.url)
        _say(f"The simulated {profile.name} is at {front.url}\n{quoting}Ctrl-C ends it.")
        world.run(front, once, lambda report: _say(_in_words(report)))
        report = world.report()
    answer(as_json, {"ok": True, "url": front.url, **report}, _in_words(report))


def _choice(flag: str, text: str, choices: tuple[str, ...]) -> str:
    if (word := text.strip().casefold()) not in choices:
        raise BadInput(f"{flag}: unknown value '{text}'. {suggestion(word, choices)}")
    return word


def _say(text: str) -> None:
    typer.echo(text, err=True)


def _in_words(report: dict[str, Any]) -> str:
    verdict, rest = report["referee"], report.get("rest_after_s")
    lift = f"lifted {1e3 * verdict['lift_m']:.0f} mm" if verdict["lifted"] else "not lifted"
    after = "" if rest is None else f" At rest {rest:.2f} robot seconds after the fault."
    return f"The simulator's referee: {lift}, {verdict['collisions']} collisions, {verdict['toppled']} toppled.{after}"
