"""The nodes that a tree file can name."""

from collections.abc import Collection, Sequence
from pathlib import Path

from py_trees.ports import PortsMixin

from grasping.behaviours import (
    baselines,
    driving,
    following,
    gripping,
    handing,
    locating,
    looking,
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
)
from grasping.behaviours.checking import check_tree
from grasping.behaviours.plugins import Nodes, with_plugins
from grasping.behaviours.treefile import TreeFile
from grasping.errors import BadInput
from grasping.tasks.file import Task, load_task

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


def drawn_tasks(tree: TreeFile) -> list[Task]:
    """Those that its leaves name. Raises `BadInput` for one that cannot be read."""
    tasks = []
    for node in tree.root.walk():
        if node.element.tag == "RunTask" and not (file := node.element.attrib["file"]).startswith("{"):
            try:
                tasks.append(load_task(file))
            except BadInput as error:
                raise BadInput(f"{node.where}: RunTask.file: {error}") from None
    return tasks
