"""Writes down the camera's frames, with what was found in them and what the robot believed."""

import math
import weakref
from collections import deque

import numpy as np

from grasping.engine import overlay
from grasping.engine.context import Context
from grasping.geometry.poses import Array
from grasping.perception.detection.base import Detection, Detector
from grasping.perception.scene.base import Thing
from grasping.perception.view import View
from grasping.recording import messages, topics
from grasping.recording.messages import Stroke
from grasping.recording.tape import Tape
from grasping.robot.kinematics import Kinematics
from grasping.robot.protocols import Frame

_DEPTH_EVERY_S = 0.5
_USUAL_WIDTH = 0.07


class _Overheard:
    """A detector that keeps what it said, for whichever thread asks."""

    def __init__(self, detector: Detector) -> None:
        self._detector = detector
        self.said: deque[tuple[Array, list[Detection]]] = deque()

    @property
    def labels(self) -> tuple[str, ...]:
        return self._detector.labels

    def detect(self, rgb: Array) -> list[Detection]:
        detections = self._detector.detect(rgb)
        self.said.append((rgb, detections))
        return detections


class FrameRecorder:
    """Keeps each frame that the tree reads, and one every `idle_s` while it reads none."""

    def __init__(self, tape: Tape, context: Context, idle_s: float) -> None:
        self._tape, self._context, self._idle_s = tape, context, idle_s
        self._detector = context.detector = _Overheard(context.detector)
        self._kinematics = Kinematics(context.profile)
        self._unsearched: weakref.WeakValueDictionary[float, Array] = weakref.WeakValueDictionary()
        self._stamp = self._depth_stamp = -math.inf
        self._read = 0
        self._found: Thing | None = None
        self._grasp: Array | None = None
        self._masks: list[Stroke] = []

    def sample(self) -> None:
        senses, now = self._context.senses, self._context.driver.now()
        self._write_target(now)
        # The first frames of PyBullet's own renderer differ from its later ones, so those are left to the tree.
        idle = self._read > 2 and (self._context.driver.stamp() or 0) > self._stamp + self._idle_s
        if shown := self._context.display.shown:
            self._write_shown(now, *shown)
        elif senses.latest and senses.latest.frame.stamp > self._stamp:
            self._read += 1
            self._write(now, senses.latest)
        elif idle and (view := senses.glimpse()):
            self._write(now, view)
        while self._detector.said:
            rgb, detections = self._detector.said.popleft()
            for stamp in [stamp for stamp, known in self._unsearched.items() if known is rgb]:
                del self._unsearched[stamp]
                self._tape.write(topics.DETECTIONS, now, messages.annotations(stamp, map(overlay.box, detections)))

    def _write_target(self, now: float) -> None:
        """On the frame in which it was found: it, the masks of all things, and each grasp that is tried."""
        target = self._context.target
        if target and target.found is not self._found:
            self._found = found = target.found
            strokes = [overlay.box(found.detection), *overlay.standing(found.view, found.shape)]
            self._masks = [line for each in target.in_view for line in overlay.mask_outlines(each.mask)]
            strokes += self._masks
            self._tape.write(topics.DETECTIONS, now, messages.annotations(found.view.frame.stamp, strokes))
        if target and (tried := self._context.latest["tried"]) and tried[-1] is not self._grasp:
            self._grasp, view = tried[-1], target.found.view
            strokes = overlay.fork(view, tried[-1], min(target.found.shape.width, self._context.hand.max_width))
            self._tape.write(topics.DETECTIONS, now, messages.annotations(view.frame.stamp, strokes))

    def _write_shown(self, now: float, frame: Frame, lines: list[Array]) -> None:
        """No camera's pose is known, so nothing that the kinematics believe can be drawn."""
        if frame.stamp > self._stamp:
            self._stamp, self._unsearched[frame.stamp] = frame.stamp, frame.rgb
            strokes = [Stroke(line, overlay.YELLOW) for line in lines]
            self._tape.write(topics.OVERLAY, now, messages.annotations(frame.stamp, strokes))
            self._tape.write(topics.IMAGE, now, messages.picture(frame.stamp, frame.rgb))

    def _write(self, now: float, view: View) -> None:
        tape, frame = self._tape, view.frame
        self._stamp, self._unsearched[frame.stamp] = frame.stamp, frame.rgb
        tape.write(topics.OVERLAY, now, messages.annotations(frame.stamp, self._beliefs(view)))
        tape.write(topics.CALIBRATION, now, messages.calibration(frame.stamp, view.camera))
        camera = {topics.CAMERA: messages.placed(view.world_T_camera)}
        tape.write(topics.TRANSFORMS, now, messages.transforms(frame.stamp, camera))
        if frame.stamp >= self._depth_stamp + _DEPTH_EVERY_S and frame.depth.any():
            self._depth_stamp = frame.stamp
            tape.write(topics.DEPTH, now, messages.depth_picture(frame.stamp, frame.depth))
        tape.write(topics.IMAGE, now, messages.picture(frame.stamp, frame.rgb))

    def _beliefs(self, view: View) -> list[Stroke]:
        context, kinematics = self._context, self._kinematics
        target, goal, markers = context.target, context.display.goal, context.profile.markers
        kinematics.correct(context.senses.kinematics.correction)
        kinematics.set(view.q)
        width = target.found.shape.width if target else _USUAL_WIDTH
        strokes = overlay.standing(view, target.shape) if target else []
        if target and target.found is self._found and not context.latest["lifts"].starts:
            is_unmoved = np.allclose(kinematics.camera_pose(), target.found.view.world_T_camera, atol=0.003)
            strokes += self._masks * bool(is_unmoved)  # so they still lie on their things
        strokes += overlay.fork(view, kinematics.pose(), width, overlay.CYAN)
        if goal is not None:
            strokes += overlay.fork(view, goal, width)
        places = {tag.id: tag.matrix for tag in markers.tags}
        for tag in view.tags:
            strokes.append(overlay.outline(tag.corners))
            strokes += overlay.axes(view, kinematics.pose(markers.link) @ places[tag.id], markers.size)
        return strokes
