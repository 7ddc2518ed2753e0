"""Picks the known object that was meant, from views that may come one by one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from grasping.geometry.poses import Array, length
from grasping.perception.body import OwnBody
from grasping.perception.detectors.base import Detection, Detector
from grasping.perception.model.proposals import blob_boxes, upright_boxes
from grasping.perception.model.recognition import Recognised, distinct, model_of, recognise
from grasping.perception.people import PERSON
from grasping.perception.search import at_pixel
from grasping.perception.view import View
from grasping.robot.profile import Profile

_SAME_SIZE = 0.05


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
        self._near, scale = second.view.eye + scales[1] * rays[1], min(scales, key=lambda scale: abs(scale - 1))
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
            people = [detection.box for detection in look.detections if detection.label == PERSON]
            look.sightings[proposed] = recognise(self.objects, look.view, look.body, boxes, people)
        return look.sightings[proposed]
