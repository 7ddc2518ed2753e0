"""The nodes that a tree file can name."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TypeVar

from py_trees.ports import PortsMixin

from grasping.behaviours import (
    baselines,
    driving,
    following,
    gripping,
    handing,
    locating,
    looking,
    performing,
    placing,
    posturing,
    reaching,
    recognising,
    recovery,
    servoing,
    staged,
    tasking,
    teaching,
    uncalibrated,
    waving,
)
from grasping.behaviours.checking import check_tree
from grasping.behaviours.plugins import Nodes, with_plugins
from grasping.behaviours.treefile import FILE_PORTS, TreeFile
from grasping.errors import BadInput
from grasping.planning.demonstrations.files import MotionPlan, load_plan
from grasping.tasks.file import Task, load_task

T = TypeVar("T")

NODES: dict[str, type[PortsMixin]] = {
    node.__name__: node
    for node in (
        looking.SweepHead,
        looking.MapScene,
        looking.HandIsSeen,
        looking.FindHand,
        locating.LocateTarget,
        recognising.RecogniseTarget,
        reaching.ChooseGrasp,
        posturing.ChoosePosture,
        reaching.MoveToPregrasp,
        reaching.MoveToPose,
        reaching.MoveHandBy,
        reaching.BackOff,
        driving.DriveCloser,
        driving.StepAside,
        servoing.ServoToGrasp,
        gripping.RequireEmptyHand,
        gripping.SetFingers,
        gripping.LetGo,
        gripping.Lift,
        gripping.PutBack,
        gripping.CheckHeld,
        placing.NoPlace,
        placing.SetDown,
        placing.CheckPlaced,
        teaching.MeasureGrasp,
        waving.WaveWrist,
        following.LeaveTable,
        following.FindPerson,
        following.FollowPerson,
        handing.HoldAt,
        handing.HandOver,
        recovery.FailedWith,
        recovery.Attempts,
        baselines.UsePercentileDepth,
        baselines.ChooseFixedGrasp,
        baselines.MoveToGrasp,
        staged.ServoBase,
        staged.MoveArmIntoView,
        uncalibrated.MeasureView,
        uncalibrated.LocateBySight,
        uncalibrated.ChooseOverheadGrasp,
        uncalibrated.ServoBySight,
        uncalibrated.LiftBySight,
        uncalibrated.Retrace,
        performing.ServoToView,
        performing.PerformMotion,
        tasking.RunTask,
        tasking.RunGivenTask,
    )
}
REQUEST_KEYS = ("label", "pixel", "place")


def all_nodes(plugins: Sequence[str | Path] = ()) -> Nodes:
    """Ours, those of installed packages, and those of the `plugins` files."""
    return with_plugins(NODES, plugins)


def check(tree: TreeFile, given: Collection[str], nodes: Nodes = NODES) -> None:
    """Raises `BadInput` for a node that is unknown or wrongly wired. `given` are the keys that the request sets."""
    check_tree(tree, given, nodes)
    drawn_tasks(tree)
    taught_plans(tree)


def drawn_tasks(tree: TreeFile) -> list[Task]:
    """Those that its leaves name. Raises `BadInput` for one that cannot be read."""
    return _loaded(tree, "file", load_task)


def taught_plans(tree: TreeFile) -> list[MotionPlan]:
    return _loaded(tree, "plan", load_plan)


def _loaded(tree: TreeFile, port: str, load: Callable[[str], T]) -> list[T]:
    found = []
    for node in tree.root.walk():
        if FILE_PORTS.get(node.element.tag) == port and not (name := node.element.attrib[port]).startswith("{"):
            try:
                found.append(load(name))
            except BadInput as error:
                raise BadInput(f"{node.where}: {node.element.tag}.{port}: {error}") from None
    return found
