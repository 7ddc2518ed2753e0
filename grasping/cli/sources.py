"""What a command looks at: pictures and their calibration from files, a video or a ROS bag, and the boxes in them."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from grasping.drivers.ros.bags import Bag, is_bag
from grasping.drivers.ros.images import is_rectified
from grasping.errors import BadInput
from grasping.geometry.poses import Array
from grasping.perception.camera.alignment import check_range, check_registration
from grasping.perception.camera.calibration_file import read_lens
from grasping.perception.camera.image_file import checked_depth, read_depth_with_unit, read_rgb
from grasping.perception.camera.lens import Lens
from grasping.perception.camera.video import of_one_size, read_frames
from grasping.perception.detection import load_detector
from grasping.perception.detection.base import ANYTHING, Detection, Detector, OpenVocabulary, known_label
from grasping.perception.detection.coco import CocoDetector


class Source:
    """A file that is given wins over what the bag holds."""

    def __init__(self, path: Path, camera: Path | None, topic: str | None, rectified: bool = False) -> None:
        self._path, self._camera, self._stamp = path, camera, 0.0
        self._bag = Bag(path, topic) if is_bag(path) else None
        self._rectified = rectified or bool(self._bag and is_rectified(self._bag.topic))
        self._lens: Lens | None = None
        self._for_bags("--topic", topic)
        if not (self._bag or camera):
            raise BadInput("--camera is missing. Only a bag brings its own calibration")

    def frames(self) -> Iterator[Array]:
        if self._bag is None:
            yield from read_frames(self._path)
            return
        with closing(self._bag):
            yield from of_one_size((self._path, frame) for frame in self._bag.frames())

    def picture(self, index: int | None) -> Array:
        self._for_bags("--frame", index)
        if self._bag is None:
            return read_rgb(self._path)
        self._stamp, rgb = self._bag.frame(index or 0)
        return rgb

    def depth(
        self, rgb: Array, file: Path | None, topic: str | None, scale: float | None, registered: bool = False
    ) -> Array:
        """That of the last `picture`, if its range is plausible and, unless it is said to be `registered`, it fits."""
        self._for_bags("--depth-topic", topic)
        stated = self.lens(rgb).depth_unit
        if file and file != self._path:
            name, (metres, unit) = str(file), read_depth_with_unit(file, scale, stated or 0.001)
        elif self._bag is None:
            raise BadInput("--depth must name the depth image, unless --rgb is a bag")
        else:
            topic, metres = self._bag.depth(self._stamp, topic, scale)
            name, unit = f"{self._path}: {topic}", scale or 0.001
        checked_depth(name, metres, rgb.shape[1], rgb.shape[0])
        check_range(name, metres, unit, is_given=bool(scale or stated))
        if not registered:
            check_registration(name, rgb, metres)
        return metres

    def lens(self, rgb: Array) -> Lens:
        if self._lens is None and self._camera:
            self._lens = read_lens(self._camera, rgb.shape[1], rgb.shape[0], self._rectified)
        elif self._lens is None:
            assert self._bag
            self._lens = self._bag.lens(rgb.shape[1], rgb.shape[0], self._rectified)
        return self._lens

    def _for_bags(self, flag: str, value: object) -> None:
        if value is not None and self._bag is None:
            raise BadInput(f"{flag} is for a bag, and {self._path} is none")


def photo_detector(spec: str | None) -> Detector:
    """The default is not loaded until it is needed: `anything` and taught names do without it."""
    return load_detector(spec) if spec else CocoDetector()


def boxed(label: str, lens: Lens, box: tuple[float, ...]) -> Detection:
    x0, y0, x1, y1 = max(box[0], 0), max(box[1], 0), min(box[2], lens.camera.width), min(box[3], lens.camera.height)
    if x1 - x0 < 2 or y1 - y0 < 2:
        raise BadInput(
            f"--box: it must run from top left to bottom right, within {lens.camera.width}×{lens.camera.height}"
        )
    return Detection(label.strip().casefold(), 1.0, lens.straightened_box((x0, y0, x1, y1)))


def detections(
    label: str, image: Array, lens: Lens, spec: str | None, box: tuple[float, ...] | None
) -> list[Detection] | None:
    """None for `anything`, which needs no detector."""
    if box:
        return [boxed(label, lens, box)]
    if label.strip().casefold() == ANYTHING:
        return None
    detector = photo_detector(spec)
    if isinstance(detector, OpenVocabulary):
        detector.look_for(label.strip().casefold())
    label = known_label(label, detector)
    return [detection for detection in detector.detect(image) if detection.label == label]
