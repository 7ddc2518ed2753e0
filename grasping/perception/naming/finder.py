"""Joins the detector and the taught objects into one vocabulary, and finds what a noun of it stands for."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from grasping.geometry.poses import Array
from grasping.perception.detection.base import ANYTHING, Detection, Detector, OpenVocabulary
from grasping.perception.naming.library import Library, Taught
from grasping.perception.naming.outline import box_of
from grasping.perception.naming.phrases import Phrase, read_phrase
from grasping.perception.naming.recogniser import LEAST, Recogniser
from grasping.perception.scene.base import Scene, Thing
from grasping.perception.scene.destination import SUPPORTS
from grasping.perception.scene.search import SURE, distinct_views, find_objects, merged
from grasping.perception.view import View

BY_LOOKS = "depth does not split it from its surroundings, so it is outlined by its looks"
_CLOSE = 0.04  # in score: a worse match in another view is another thing
_LEAST_POINTS = 25


class Finder:
    """A taught name wins over a label that is spelt the same. `also` names objects that are known by their shape."""

    def __init__(self, detector: Detector, library: Library, also: Collection[str] = ()) -> None:
        self._detector, self._also, self.library = detector, [name.casefold() for name in also], library
        self._recogniser = Recogniser(library)
        self.taught: dict[str, Taught] = {}

    @property
    def labels(self) -> list[str]:
        return [*self._detector.labels, *self._also]

    def phrase(self, text: str, supports: bool = False) -> Phrase:
        """Raises `BadInput` for what is not understood, or if what it takes to find a taught thing cannot be had."""
        detector, self.taught = self._detector, self.library.objects()
        phrase = read_phrase(text, [*self.taught, *self.labels], isinstance(detector, OpenVocabulary), supports)
        for noun in phrase.nouns:
            if noun in self.taught:
                self._recogniser.prepare(self.taught[noun])
            elif isinstance(detector, OpenVocabulary) and noun not in (ANYTHING, *SUPPORTS):
                detector.look_for(noun)
        return phrase

    def things(self, noun: str, scene: Scene, detector: Detector) -> list[Thing]:
        """Each once, from all the views of a scene."""
        if noun not in self.taught:
            return find_objects(noun, scene, detector)
        views = [view for view in distinct_views(scene) if scene.things(view)]
        sightings = [each for view in views for each in self.recognised(self.taught[noun], scene, view)]
        best = max((each.detection.score for each in sightings), default=0.0)
        return [each for each in merged(sightings) if _best_score(each, sightings) > best - _CLOSE]

    def recognised(self, taught: Taught, scene: Scene, view: View) -> list[Thing]:
        """The best first. A score of `SURE` is the least likeness that counts."""
        things, found = scene.things(view), list[Thing]()
        for match in self._recogniser.find(taught, view.frame.rgb, [each.mask for each in things]):
            score = float(np.interp(match.score, (LEAST, 1.0), (SURE, 1.0)))
            detection = Detection(taught.name, score, box_of(match.mask))
            if match.segment is not None:
                found.append(replace(things[match.segment], detection=detection))
            elif boxed := [each for each in scene.things(view, [detection]) if each.by_depth]:
                found += boxed
            elif scene.supports and len(points := _near_median(view, match.mask)) >= _LEAST_POINTS:
                found.append(replace(Thing.from_points(points, view, scene.supports[0], detection), doubts=(BY_LOOKS,)))
        return found


def _best_score(thing: Thing, sightings: Sequence[Thing]) -> float:
    return max(each.detection.score for each in sightings if len(merged([thing, each])) == 1)


def _near_median(view: View, mask: Array) -> Array:
    points = view.points(2, box_of(mask), mask=mask)
    ranges = np.linalg.norm(points - view.eye, axis=1)
    return points[np.abs(ranges - np.median(ranges)) < 0.12] if len(points) else points
