"""The three classic laws of visual servoing, for a camera that stands still or one that the hand carries."""

from grasping.servo.visual.hybrid import HybridTask
from grasping.servo.visual.image import ImageTask
from grasping.servo.visual.position import PositionTask
from grasping.servo.visual.task import VisualTask

LAWS: dict[str, type[VisualTask]] = {"pbvs": PositionTask, "ibvs": ImageTask, "hybrid": HybridTask}
