"""Finds COCO's 80 kinds of thing with DETR, through ONNX Runtime."""

import zlib

import cv2
import numpy as np

from grasping.geometry.poses import Array
from grasping.perception.detection.base import Detection, overlap
from grasping.perception.networks.detr import DETR, STRIDE, positions
from grasping.perception.networks.graph import normalised

# By COCO's category number, some of which were never used.
_NAMES = (
    ",person,bicycle,car,motorcycle,airplane,bus,train,truck,boat,traffic light,fire hydrant,,stop sign,"
    "parking meter,bench,bird,cat,dog,horse,sheep,cow,elephant,bear,zebra,giraffe,,backpack,umbrella,,"
    ",handbag,tie,suitcase,frisbee,skis,snowboard,sports ball,kite,baseball bat,baseball glove,skateboard,"
    "surfboard,tennis racket,bottle,,wine glass,cup,fork,knife,spoon,bowl,banana,apple,sandwich,orange,"
    "broccoli,carrot,hot dog,pizza,donut,cake,chair,couch,potted plant,bed,,dining table,,,toilet,,"
    "tv,laptop,mouse,remote,keyboard,cell phone,microwave,oven,toaster,sink,refrigerator,,book,clock,"
    "vase,scissors,teddy bear,hair drier,toothbrush"
)
_CATEGORIES = _NAMES.split(",")
COCO = tuple(filter(None, _CATEGORIES))
_LEAST_SCORE, _OVERLAP = 0.55, 0.65
_SHORT_SIDES, _MOST_ASPECT = (480, 800), 5 / 3  # the least and the most that it was trained on
_REMEMBERED = 16


class DetrDetector:
    """A score is the mean over two sizes of the image, since few of its mistakes show at both.

    A frame takes seconds, so it remembers the last few.
    """

    labels = COCO

    def __init__(self) -> None:
        self._session, self._recent = DETR.session(), dict[int, list[Detection]]()

    def detect(self, rgb: Array) -> list[Detection]:
        if (key := zlib.crc32(rgb.tobytes())) not in self._recent:
            self._recent = dict(list(self._recent.items())[-_REMEMBERED:]) | {key: self._detected(rgb)}
        return list(self._recent[key])

    def _detected(self, rgb: Array) -> list[Detection]:
        small, large = (self._guesses(rgb, side) for side in _SHORT_SIDES)
        found = []
        for chances, boxes, (other_chances, other_boxes) in ((*large, small), (*small, large)):
            for index in np.flatnonzero(chances.max(axis=1) > _LEAST_SCORE):
                kind, box = chances[index].argmax(), tuple(boxes[index].tolist())
                is_same = [overlap(box, other) > 0.5 for other in other_boxes.tolist()]
                score = (chances[index, kind] + other_chances[is_same, kind].max(initial=0)) / 2
                found += [Detection(_CATEGORIES[kind], float(score), box)] * bool(_CATEGORIES[kind])
        kept: list[Detection] = []
        for each in sorted(found, key=lambda each: -each.score):
            if each.score > _LEAST_SCORE and all(overlap(each.box, other.box) < _OVERLAP for other in kept):
                kept.append(each)
        return kept

    def _guesses(self, rgb: Array, short_side: int) -> tuple[Array, Array]:
        """The chances by category, and the box, of each of its hundred."""
        size = np.array(rgb.shape[1::-1])
        scale = short_side / max(size.min(), size.max() / _MOST_ASPECT)
        width, height = np.maximum(scale * size, STRIDE).astype(int).tolist()
        image = cv2.resize(rgb, (width, height), interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR)
        feed = {"image": normalised(image)[None], "positions": positions(-(-height // STRIDE), -(-width // STRIDE))}
        chances, boxes = (output[0] for output in self._session.run(["chances", "boxes"], feed))
        corners = (np.clip(boxes[:, :2] + side * boxes[:, 2:], 0, 1) * size for side in (-0.5, 0.5))
        return chances[:, :-1], np.hstack(list(corners))
