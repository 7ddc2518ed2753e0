"""What `locate` and `propose` share: one RGB-D photo, studied, and the words for each thing in it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from grasping.cli.sources import Source, boxed, photo_detector
from grasping.errors import BadInput, Reason, TaskFailed
from grasping.geometry.poses import Array, inverse, transform
from grasping.perception.camera.lens import Lens
from grasping.perception.detection.base import ANYTHING, Detector
from grasping.perception.naming.choosing import Chooser
from grasping.perception.naming.finder import Finder
from grasping.perception.naming.library import Library
from grasping.perception.scene.base import Scene, Thing
from grasping.perception.scene.photo import Photo, nearest_first, study
from grasping.planning.grasps.base import Grasp
from grasping.plugins import implementation, with_plugins
from grasping.robot.grippers.base import Hand, gripper_of
from grasping.robot.loading import load_profile
from grasping.robot.protocols import Frame


@dataclass(frozen=True)
class DepthFlags:
    file: Path | None
    topic: str | None
    scale: float | None
    registered: bool

    def __post_init__(self) -> None:
        if self.scale is not None and not 0 < self.scale < 1000:
            raise BadInput(f"--depth-scale: {self.scale:g} is not a positive length")


class Study:
    """A robot's way of seeing, and its hand, with no robot connected."""

    photo: Photo
    lens: Lens
    failure: TaskFailed | None

    def __init__(self, robot: str, segmenter: str | None, plugins: Sequence[Path] | None) -> None:
        self.profile, self.classes = load_profile(robot), with_plugins({}, plugins or ())
        self._kind = implementation(Scene, segmenter or self.profile.segmenter, self.classes, "segmenter")
        self.hand: Hand = gripper_of(self.profile, self.classes).geometry()

    def look(
        self,
        source: Source,
        frame: int | None,
        depth: DepthFlags,
        label: str,
        detector: str | None,
        box: tuple[float, ...] | None,
        objects: Path | None = None,
    ) -> Photo:
        """Its `objects` are those that fit the label. `failure` then says if there are none, or too many."""
        if box and detector:
            raise BadInput("give --detector or --box, not both")
        image = source.picture(frame)
        metres, lens = source.depth(image, depth.file, depth.topic, depth.scale, depth.registered), source.lens(image)
        shot = Frame(0.0, lens.straightened(image), lens.straightened(metres, smooth=False))
        self.lens, self.failure, what = lens, None, label
        if box or label.strip().casefold() == ANYTHING:
            self.photo = study(shot, lens.camera, [boxed(label, lens, box)] if box else None, self._kind)
        else:
            what = self._named(shot, label, photo_detector(detector), Library(objects))
        if not (self.photo.objects or self.failure):
            self.failure = TaskFailed(Reason.NOT_FOUND, f"No {what} stands on the table")
        return self.photo

    def _named(self, shot: Frame, text: str, detector: Detector, library: Library) -> str:
        finder = Finder(detector, library)
        phrase = finder.phrase(text)
        labels = {noun for noun in phrase.nouns if noun in detector.labels and noun not in finder.taught}
        boxes = [each for each in detector.detect(shot.rgb) if each.label in labels] if labels else []
        photo = study(shot, self.lens.camera, boxes, self._kind)

        def things_called(noun: str) -> list[Thing]:
            if noun in finder.taught:
                return photo.marked(finder.recognised(finder.taught[noun], photo.scene, photo.view))
            if noun == ANYTHING:
                return nearest_first(photo.marked(photo.scene.things(photo.view)))
            return [each for each in photo.objects if each.label == noun]

        chooser, self.photo = Chooser.of_view(things_called, photo.view), replace(photo, objects=[])
        try:
            self.photo = replace(photo, objects=chooser.fitting(phrase))
            chooser.require_one(phrase, [] if phrase.plural else self.photo.objects)
        except TaskFailed as failure:
            self.failure = failure
        return phrase.without_article

    @property
    def table(self) -> dict[str, Any]:
        return {"normal": self.photo.plane.normal, "offset": self.photo.plane.offset}

    def described(self, found: Thing, grasp: Grasp | None) -> dict[str, Any]:
        camera_T_world, shape = inverse(found.view.world_T_camera), found.shape
        under = [index for index, other in enumerate(self.photo.objects) if other.is_among(found.rests_on)]
        return {
            "label": found.detection.label,
            "score": round(found.detection.score, 4),
            "box": [round(side, 1) for side in self.lens.bent_box(found.detection.box)],
            "centre": transform(camera_T_world, shape.centre),
            "base": transform(camera_T_world, shape.base),
            "height": round(shape.height, 5),
            "width": round(shape.width, 5),
            "approach": camera_T_world[:3, :3] @ grasp.approach if grasp else None,
            "fits_hand": grasp is not None and grasp.width <= self.hand.max_width,
            "by_depth": found.by_depth,
            "extent": found.extent,
            "rests_on": "thing" if found.rests_on else (found.support or self.photo.table).name,
            "rests_on_objects": under,
            "unsure": list(found.doubts),
        }


def in_words(item: dict[str, Any]) -> str:
    size = f"{1e3 * item['width']:.0f} mm wide, {1e3 * item['height']:.0f} mm high"
    under = "another thing" if item["rests_on"] == "thing" else f"the {item['rests_on']}"
    extent = " × ".join(f"{1e3 * side:.0f}" for side in item["extent"])
    unsure = f". Unsure: {'; '.join(item['unsure'])}" * bool(item["unsure"])
    where = f"{item['label']} ({item['score']:.2f}): centre {vector(item['centre'])}"
    return f"{where}, {size}, on {under}; {extent} mm show{unsure}"


def vector(values: Array) -> str:
    return "(" + ", ".join(f"{value:.3f}" for value in values) + ")"
