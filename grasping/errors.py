"""Named failures. Each kind has its own exit status on the command line."""

import difflib
from collections.abc import Iterable
from enum import Enum


class _Word(str, Enum):
    """As `StrEnum`, which Python 3.10 lacks."""

    def __str__(self) -> str:
        return str(self.value)


class GraspingError(Exception):
    """Base of every error that this package raises on purpose."""

    exit_status = 1
    reason = "error"


class BadInput(GraspingError):
    """A file, flag or argument is wrong. The robot has not moved."""

    exit_status = 2
    reason = "bad-input"


class Fault(_Word):
    """What is wrong with a connected robot. The values are stable, like those of `Reason`."""

    ROBOT = "robot-fault"
    LINK = "link-lost"
    CAMERA = "stale-camera"
    JOINTS = "bad-joints"
    CLOCK = "clock-jumped"


class RobotFault(GraspingError):
    """The robot, or the link to it, cannot be used."""

    exit_status = 3
    reason = "robot-fault"

    def __init__(self, message: str = "", fault: Fault = Fault.ROBOT) -> None:
        super().__init__(message)
        self.reason = str(fault)


class Reason(_Word):
    """Why a task failed. The values are stable: programs may match on them."""

    NOT_FOUND = "not-found"
    AMBIGUOUS = "ambiguous"
    NOT_UNDERSTOOD = "not-understood"
    NO_TABLE = "no-table"
    UNREACHABLE = "unreachable"
    TOO_WIDE = "too-wide"
    TOO_HEAVY = "too-heavy"
    NO_PATH = "no-path"
    BURIED = "buried"
    NO_ROOM = "no-room"
    HAND_NOT_SEEN = "hand-not-seen"
    ARM_NOT_SEEN = "arm-not-seen"
    UNDETERMINED = "undetermined"
    HAND_FULL = "hand-full"
    HAND_EMPTY = "hand-empty"
    TARGET_LOST = "target-lost"
    TRACKER_LOST = "tracker-lost"
    OUT_OF_VIEW = "out-of-view"
    STALLED = "stalled"
    EMPTY_GRASP = "empty-grasp"
    DROPPED = "dropped"
    PERSON_LOST = "person-lost"
    NOT_TAKEN = "not-taken"
    STALE_CAMERA = "stale-camera"
    TIMEOUT = "timeout"
    TREE_FAILED = "tree-failed"
    INTERRUPTED = "interrupted"


ADVICE = {
    Reason.NOT_FOUND: "Put it on the table in front of the robot, or try another label or --detector.",
    Reason.AMBIGUOUS: "Say which: by its colour, its size or its place.",
    Reason.NOT_UNDERSTOOD: "Ask for one thing, as in 'put the red cup in the bowl' or 'clear the table'.",
    Reason.NO_TABLE: "Face the robot to a table. If it has a depth camera, check that its images arrive.",
    Reason.UNREACHABLE: "Move the object or the robot closer.",
    Reason.TOO_WIDE: "Choose a narrower object, or turn its narrow side up.",
    Reason.TOO_HEAVY: "Choose a lighter object, or correct its mass in the profile.",
    Reason.NO_PATH: "Clear the space around the object.",
    Reason.BURIED: "Take away what lies on it.",
    Reason.NO_ROOM: "Make room there, or name another place.",
    Reason.HAND_NOT_SEEN: "Check that the hand and any tags on it are in view, lit, and as the profile describes them.",
    Reason.ARM_NOT_SEEN: "Keep the camera still with the arm in view, and check the URDF, the angles and depth's unit.",
    Reason.UNDETERMINED: "Make room for poses in which the arm's joints differ widely, and add those.",
    Reason.HAND_FULL: "Open the gripper first.",
    Reason.HAND_EMPTY: "Grasp something first.",
    Reason.TARGET_LOST: "Leave the object in place while the hand approaches.",
    Reason.TRACKER_LOST: "Keep the tracked points in view, or draw them on marks that stand out more.",
    Reason.OUT_OF_VIEW: "Show the motion further from the edge of the image.",
    Reason.STALLED: "Look for something in the arm's way, or move the object closer.",
    Reason.EMPTY_GRASP: "Check the hand's calibration and the places of any tags, or stand the object more freely.",
    Reason.DROPPED: "The object may be too heavy or too slippery for this hand.",
    Reason.PERSON_LOST: "Stand in view, one to three metres from the robot, and walk slowly.",
    Reason.NOT_TAKEN: "Lift the object a little in the robot's hand, and it lets go.",
    Reason.STALE_CAMERA: "Check the camera's cable and driver.",
    Reason.TIMEOUT: "Allow more time, or look for the step that keeps running.",
    Reason.TREE_FAILED: "See which node of the tree failed.",
    Reason.INTERRUPTED: "The robot is at rest, and the fingers keep their hold.",
}


class TaskFailed(GraspingError):
    """The robot could not do what was asked, and is at rest."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(f"{detail}. {ADVICE[reason]}")
        self.reason: Reason = reason
        self.detail = detail


def suggestion(given: str, valid: Iterable[str]) -> str:
    """A sentence that names the valid choice nearest to `given`, and all of them if they are few."""
    choices = {choice.casefold(): choice for choice in sorted(valid)}
    nearest = difflib.get_close_matches(given.casefold(), choices, n=1, cutoff=0.0)
    if not nearest:
        return "There are none to choose from."
    listing = f" Choices: {', '.join(choices.values())}." if 1 < len(choices) <= 12 else ""
    return f"Did you mean '{choices[nearest[0]]}'?{listing}"


def warn(text: str) -> None:
    """For input that is used, but may not mean what was meant. It goes to standard error, unless logging is set up."""
    import logging

    logging.getLogger("grasping").warning("grasping: warning: %s", text)
