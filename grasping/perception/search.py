"""Finds the objects with a given label in a survey, and picks the one that was meant."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from grasping.geometry.poses import Array, length
from grasping.perception.body import OwnBody
from grasping.perception.cloud import footprints, voxels
from grasping.perception.detectors.base import ANYTHING, Detector
from grasping.perception.detectors.zoom import detect_zoomed
from grasping.perception.objects import GAP, Found, locate, locate_anything, overlap
from grasping.perception.survey import VOXEL, Survey
from grasping.perception.tracking import Target
from grasping.perception.view import View

_SURE = 0.6  # a detection in one view alone needs this score
_SAME_OBJECT_M = 0.04
_ROLLS_M = 0.12
_ALIKE_BELOW = {"bottle": "cup", "cup": "bottle"}


def find_objects(label: str, survey: Survey, detector: Detector) -> list[Found]:
    """Each such object once, as its best view shows it. If none shows, whatever depth sees gets a second look."""
    if survey.table is None:
        return []
    views = _distinct_views(survey)
    if label == ANYTHING:
        return _merged([found for view, body in views for found in locate_anything(view, survey.table, body.without)])
    for zoomed in (False, True):
        sightings: list[Found] = []
        for view, body in views:
            if zoomed:
                boxes = [thing.detection.box for thing in locate_anything(view, survey.table, body.without)]
                detections = detect_zoomed(detector, view.frame.rgb, boxes)
            else:
                detections = detector.detect(view.frame.rgb)
            wanted = (detection for detection in detections if detection.label == label)
            sightings += filter(None, (locate(detection, view, survey.table, body.without) for detection in wanted))
        if objects := _merged(sightings):
            break
    return objects


def _merged(sightings: Sequence[Found]) -> list[Found]:
    groups: list[list[Found]] = []
    for found in sorted(sightings, key=_quality, reverse=True):
        group = next((group for group in groups if _same(group[0], found)), None)
        if group is None:
            groups.append([found])
        else:
            group.append(found)
    return [group[0] for group in groups if sum(found.detection.score for found in group) >= _SURE]


def maybe_mistaken(label: str, survey: Survey, detector: Detector) -> list[Found]:
    """Things that could have this label: the top, which would tell, is above every view, and the rest says no other."""
    possible = {label, _ALIKE_BELOW.get(label)}
    return [
        thing
        for thing in find_objects(ANYTHING, survey, detector)
        if thing.detection.box[1] < 8
        and all(
            named.label in possible or named.score < _SURE or overlap(named.box, thing.detection.box) < 0.5
            for named in detector.detect(thing.view.frame.rgb)
        )
    ]


def fallen(target: Target, survey: Survey) -> Found | None:
    """The new thing near the place of a target that was knocked over, and that a detector may not know lying down."""
    if survey.table is None:
        return None
    mapped = KDTree(target.others)
    new = [
        found
        for view, body in _distinct_views(survey)
        for found in locate_anything(view, survey.table, body.without)
        if length((found.shape.base - target.shape.base)[:2]) < _ROLLS_M + target.shape.height / 2
        and np.mean(mapped.query(found.shape.surface)[0] < 0.015) < 0.3
    ]
    return max(new, key=_quality, default=None)


def neighbours_of(target: Found, survey: Survey, detector: Detector) -> Array:
    """Points of everything but the target and the table, with the hidden backs of nearby things filled in."""
    assert survey.table is not None
    own = KDTree(target.shape.solid)
    # Other views show the target a little displaced, and more of it.
    smear = 0.02 if target.shape.round else 0.025
    parts = [survey.points[np.isinf(own.query(survey.points, distance_upper_bound=smear)[0])]]
    body = survey.bodies[[view is target.view for view in survey.views].index(True)]
    nearby = locate_anything(target.view, survey.table, body.without)
    boxed = (
        locate(detection, target.view, survey.table, body.without)
        for detection in detector.detect(target.view.frame.rgb)
    )
    nearby += [found for found in boxed if found and not found.by_depth and found.detection.score > _SURE]
    nearby = [found for found in nearby if not _same(target, found) and not found.cut_off(0)]
    parts += [
        found.shape.solid[np.isinf(own.query(found.shape.solid, distance_upper_bound=0.008)[0])] for found in nearby
    ]

    # What is left of the target's own cluster, such as a handle that only another view shows, is no obstacle.
    mapped = survey.points[survey.table.beyond_edge(survey.points) < 0]
    labels = footprints(mapped, GAP)
    touching = np.isfinite(own.query(mapped, distance_upper_bound=0.01)[0])
    mine = [label for label in np.unique(labels[touching]) if touching[labels == label].mean() > 0.6]
    parts[0] = parts[0][KDTree(mapped[np.isin(labels, mine)]).query(parts[0], distance_upper_bound=1e-6)[0] > 1]
    return voxels(np.vstack(parts), VOXEL)


def at_pixel(objects: Sequence[Found], view: View, pixel: Sequence[float]) -> Found | None:
    """The object that `pixel` of `view` shows: the nearest, if several lie along its ray."""
    misses = [float(np.hypot(*(view.pixels(found.shape.solid) - pixel).T).min()) for found in objects]
    for tolerance in (6, 25):
        hit = [found for found, miss in zip(objects, misses, strict=True) if miss < tolerance]
        if hit:
            return min(hit, key=lambda found: length(found.shape.base - view.eye))
    return None


def _distinct_views(survey: Survey) -> list[tuple[View, OwnBody]]:
    kept: list[tuple[View, OwnBody]] = []
    for view, body in zip(survey.views, survey.bodies, strict=True):
        if all(np.abs(view.world_T_camera - other.world_T_camera).max() > 0.1 for other, _ in kept):
            kept.append((view, body))
    return kept


def _quality(found: Found) -> float:
    x0, y0, x1, y1 = found.detection.box
    off_centre = abs((x0 + x1) / found.view.camera.width - 1)
    # Depth can split a sliver off a lumpy thing, and without a detector's score only size tells them apart.
    score = 0.4 * np.log(x1 - x0 + y1 - y0 + 1) if found.detection.label == ANYTHING else found.detection.score
    return float(score - 3 * found.cut_off(0) - 0.5 * found.cut_off(1) - 0.3 * off_centre + 0.5 * found.by_depth)


def _same(best: Found, other: Found) -> bool:
    """Whether most of `other`, which may be only a part or a worse fit, lies on `best`."""
    if length(best.shape.base - other.shape.base) < _SAME_OBJECT_M:
        return True
    if not other.by_depth and other.view is not best.view:  # a box that is cut off places it badly, so compare boxes
        size = (other.view.camera.width, other.view.camera.height) * 2
        if overlap(tuple(np.clip(other.view.box_around(best.shape.surface), 0, size)), other.detection.box) > 0.4:
            return True
    gaps = cdist(other.shape.surface[:: len(other.shape.surface) // 50 + 1], best.shape.solid[::3]).min(axis=1)
    return bool(np.mean(gaps < 0.015) > 0.4)
