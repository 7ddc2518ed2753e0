"""Picks the known object that was meant, from views that may come one by one, and maps what is around it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from grasping.geometry.poses import UP, Array, cross, length
from grasping.geometry.support import Support
from grasping.perception.detection.base import ANYTHING, Detection, Detector, overlap
from grasping.perception.hand.self_filter import OwnBody
from grasping.perception.scene.depth import TALLEST
from grasping.perception.scene.known.recognition import Recognised, distinct, model_of, recognise
from grasping.perception.scene.known.table_edge import table_under
from grasping.perception.scene.people import PERSON
from grasping.perception.scene.search import at_pixel
from grasping.perception.scene.shape_fit import fit_silhouette
from grasping.perception.view import View
from grasping.robot.profile import Profile

_SAME_SIZE, _ODOMETRY_ERROR = 0.05, 0.35
_SURE, _SURE_OF_PERSON = 0.5, 0.6
_MOST = 14
_MOST_PAIRS, _LEAST_SIDE = 4, 0.9  # grey levels a pixel, on average along the fainter side


@dataclass
class Look:
    """`sightings` are kept by whether our own proposals were tried, or the detector's boxes."""

    view: View
    body: OwnBody
    detections: list[Detection] | None = None
    sightings: dict[bool, list[Recognised]] = field(default_factory=dict)


class Search:
    """It takes the object nearest to `near`, which then follows its choice, or the one at `pixel` of the first look."""

    def __init__(self, label: str, profile: Profile, detector: Detector, near: Array, pixel: Sequence[float]) -> None:
        self._wanted, self._table_z, self._detector = profile.known(label), profile.grid.table_height, detector
        self.objects, self.looks = dict(profile.objects), list[Look]()
        self._near, self._pixel, self._has_chosen = near, pixel, False
        self.whole: list[Recognised] = []  # those that it last chose among, and that showed whole

    def choose(self) -> Recognised | None:
        """If the detector's boxes hold no whole one, other likely places are tried as well."""
        sightings: list[Recognised] = []
        for proposed in (False, True):
            sightings += [one for look in self.looks for one in self._sightings(look, proposed)]
            objects = [one for one in distinct(sightings) if one.name in self._wanted]
            if self._pixel and not self._has_chosen:
                pointed = at_pixel([one.found for one in objects], self.looks[0].view, self._pixel)
                objects = [one for one in objects if one.found is pointed]
            if any(one.is_whole for one in objects):
                break

        def rank(one: Recognised) -> tuple[bool, bool, float]:
            doubtful = not self._has_chosen and self.size_is_in_doubt(one)
            return not one.is_whole, doubtful, length((one.found.shape.base - self._near)[:2])

        self.whole = [one for one in objects if one.is_whole]
        chosen = min(objects, key=rank, default=None)
        if chosen:
            self._near, self._has_chosen = chosen.found.shape.base, True
        return chosen

    def size_is_in_doubt(self, one: Recognised) -> bool:
        """One image cannot tell a smaller thing from one that is further off, and so stands lower."""
        foot = one.found.shape.base
        return bool(abs(foot[2] - self._table_z) > 0.008 + 0.022 * length(foot - one.view.eye))

    def resize(self, first: Recognised) -> None:
        """Triangulates it from `first` and the last look. The model is scaled only if no sighting puts it there."""
        look = self.looks[-1]
        again = [one for proposed in (False, True) for one in self._sightings(look, proposed) if one.name == first.name]
        second = min(again, key=lambda one: length(one.found.shape.centre - first.found.shape.centre), default=None)
        if second is None:
            return
        rays = np.array([one.found.shape.centre - one.view.eye for one in (first, second)])
        scales = np.linalg.lstsq(rays[:, :2].T * (1, -1), (second.view.eye - first.view.eye)[:2])[0]
        if not 0.25 < scales.min() <= scales.max() < 4:
            return
        scale, drop = min(scales, key=lambda scale: abs(scale - 1)), first.view.eye[2] - first.found.shape.base[2]
        by_table = (first.view.eye[2] - self._table_z) / drop
        if _SAME_SIZE < abs(scale - 1) < _ODOMETRY_ERROR and abs(scale - by_table) > abs(1 - by_table) / 2:
            return  # the table's height does not bear it out, and slipping wheels or a loose neck would explain it
        self._near = second.view.eye + scales[1] * rays[1]
        if abs(scale - 1) > _SAME_SIZE:
            self.objects = {first.name: first.known.scaled(float(scale))}
        for each in self.looks:
            if abs(scale - 1) > _SAME_SIZE:
                each.sightings.clear()
            for found in each.sightings.values():
                found[:] = [one for one in found if self._is_near(one)]

    def _is_near(self, one: Recognised) -> bool:
        return length(one.found.shape.centre - self._near) < (_SAME_SIZE + 0.02) * length(self._near - one.view.eye)

    def _proposals(self, view: View) -> list[Detection]:
        sizes = [model_of(known).size for name, known in self.objects.items() if name in self._wanted]
        return blob_boxes(view.frame.rgb) + [box for size in sizes for box in upright_boxes(view, size, self._table_z)]

    def _sightings(self, look: Look, proposed: bool) -> list[Recognised]:
        if look.detections is None:
            look.detections = self._detector.detect(look.view.frame.rgb)
        if proposed not in look.sightings:
            boxes = self._proposals(look.view) if proposed else look.detections
            people = [one.box for one in look.detections if one.label == PERSON and one.score > _SURE_OF_PERSON]
            look.sightings[proposed] = recognise(self.objects, look.view, look.body, boxes, people)
        return look.sightings[proposed]


def surroundings(target: Recognised, looks: Sequence[Look]) -> tuple[Support, Array] | None:
    """The table and the points of the target's neighbours, or None if the table's edge does not show.

    A thing that the detector does not know is not mapped.
    """
    shape, masks, neighbours = target.found.shape, [], []
    for look in looks:
        view, own = look.view, look.body.mask()
        mask = own.copy()
        size = (view.camera.width, view.camera.height) * 2
        x0, y0, x1, y1 = itself = tuple(np.clip(view.box_around(shape.solid), 0, size))
        mask[int(y0) : int(y1), int(x0) : int(x1)] = True
        for detection in look.detections or ():
            x0, y0, x1, y1 = map(int, detection.box)
            is_other = overlap(detection.box, itself) < 0.4 and own[y0 : y1 + 1, x0 : x1 + 1].mean() < 0.25
            if detection.score > _SURE and is_other and (other := fit_silhouette(detection, view, shape.base[2])):
                neighbours.append(other)
                mask[y0:y1, x0:x1] = True
        masks.append(mask)
    table = table_under(shape.base, shape.width / 2, [look.view for look in looks], masks)
    if table is None:
        return None
    standing = [one.solid[::2] for one in neighbours if table.beyond_edge(one.base) < 0 and one.height < TALLEST]
    points = np.vstack([np.zeros((0, 3)), *standing])
    return table, points[np.hypot(*(points - shape.base)[:, :2].T) > shape.width / 2 + 0.015]


def blob_boxes(rgb: Array) -> list[Detection]:
    """Maximally stable regions of lightness and of hue that are compact and lie within the image, tallest first."""
    height, width = rgb.shape[:2]
    finder = cv2.MSER_create(delta=3, min_area=height * width // 500, max_area=height * width // 4, max_variation=0.3)
    rows = []
    for channel in cv2.split(cv2.cvtColor(cv2.GaussianBlur(rgb, (0, 0), 0.8), cv2.COLOR_RGB2Lab)):
        for region, (x, y, w, h) in zip(*finder.detectRegions(channel), strict=True):
            solidity = len(region) / max(cv2.contourArea(cv2.convexHull(region)), 1)
            if min(x, y, width - x - w, height - y - h) > 1 and solidity > 0.85 and 0.5 < h / w < 10:
                rows.append((x, y, w, h))
    kept = np.ravel(cv2.dnn.NMSBoxes(rows, [float(row[3]) for row in rows], 0, 0.6)).astype(int)[:_MOST] if rows else ()
    return [Detection(ANYTHING, 0.0, (x, y, x + w, y + h)) for x, y, w, h in (map(float, rows[i]) for i in kept)]


def upright_boxes(view: View, size: Array, table_z: float) -> list[Detection]:
    """Where two upright edges stand on the table as far apart, and as tall, as the sides of a thing of this size."""
    camera = view.camera
    slopes = cv2.Sobel(cv2.GaussianBlur(view.frame.rgb, (0, 0), 0.8), cv2.CV_32F, 1, 0, scale=1 / 8)
    pixels = np.mgrid[0 : camera.width : camera.width / 160, 0 : camera.height : camera.height / 40].reshape(2, -1).T
    rays = camera.rays(pixels) @ view.world_T_camera[:3, :3].T
    rays = rays[rays[:, 2] < -0.2]
    if len(rays) == 0:
        return []
    feet, across = view.eye + rays * (table_z - view.eye[2]) / rays[:, 2:], cross(rays, UP[None])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    heights, rows, scores = np.linspace(0.05, 0.95, 12)[:, None] * UP * size[2], [], []
    for width in size[:2].min() * np.array([1.0, 1.13, 1.27, 1.4]):
        sides = np.array([view.pixels((feet + side * across * width / 2)[:, None] + heights) for side in (-1, 1)])
        steps = np.array([cv2.remap(slopes, side, None, cv2.INTER_LINEAR) for side in sides.astype(np.float32)])
        score = np.sqrt((steps**2).mean(axis=3)).clip(max=3 * _LEAST_SIDE).mean(axis=2).min(axis=0)
        score *= np.sqrt((steps.mean(axis=2) ** 2).mean(axis=2)).min(axis=0) > _LEAST_SIDE
        for index in np.argsort(-score)[:60]:
            away = np.cross(UP, across[index]) * width / 2
            ends = view.pixels(feet[index] + np.array([away, -away]) + np.array([0, size[2]])[:, None, None] * UP)
            (x0, _), (x1, _) = sides[:, index].min(axis=(0, 1)), sides[:, index].max(axis=(0, 1))
            rows.append((x0, ends[..., 1].min(), x1 - x0, np.ptp(ends[..., 1])))
            scores.append(float(score[index]))
    kept = np.ravel(cv2.dnn.NMSBoxes(rows, scores, _LEAST_SIDE, 0.6)).astype(int)[:_MOST_PAIRS]
    return [Detection(ANYTHING, 0.0, (x, y, x + w, y + h)) for x, y, w, h in (rows[index] for index in kept)]
