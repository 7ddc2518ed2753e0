"""Finds the things with a given label in all the views of a scene, and picks the one that was meant."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import cv2
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from grasping.geometry.camera import Box
from grasping.geometry.poses import Array, length
from grasping.perception.detection.base import ANYTHING, Detection, Detector, overlap
from grasping.perception.scene.base import Scene, Thing
from grasping.perception.scene.cloud import footprints, is_in_box, voxels
from grasping.perception.scene.colour.target import ColourTarget
from grasping.perception.scene.depth import FURNITURE_M, GAP
from grasping.perception.scene.furniture import furniture_among
from grasping.perception.scene.survey import VOXEL
from grasping.perception.scene.target import Target
from grasping.perception.scene.unseen import shadows
from grasping.perception.view import View
from grasping.robot.kinematics import Kinematics
from grasping.robot.spheres import cover, mount_cover

SURE = 0.6  # a detection in one view alone needs this score
_SAME_OBJECT_M = 0.04
_ROLLS_M = 0.12
_ALIKE_BELOW = {"bottle": "cup", "cup": "bottle"}
_FILL = 0.35  # the share of the cut-out that the thing takes up
_MOST_ZOOMS = (4.0, 2.2)  # the first can leave a small thing too blurred to know
_WORTH_ZOOM = 1.25
_MOST_LOOKS = 8
_FAINT = 14.0  # grey levels between a thing and its background
_MOST_ROLL = 0.35  # the sine of it: a detector knows things upright
_NEIGHBOUR_M, _OWN_SHADOW_M = 0.25, 0.035
_UNDER_MOUNT_M, _ON_BODY_M = 0.08, 0.04


def find_objects(label: str, scene: Scene, detector: Detector) -> list[Thing]:
    """Each such thing once, as its best view shows it. If none shows, every thing gets a second look."""
    views = distinct_views(scene)
    if label == ANYTHING:
        return merged([thing for view in views for thing in scene.things(view)])
    views = [view for view in views if abs(view.world_T_camera[2, 0]) < _MOST_ROLL] or views
    for most_zoom, highlights in ((None, False), *((most, False) for most in _MOST_ZOOMS), (None, True)):
        sightings: list[Thing] = []
        for view in views:
            if most_zoom:
                boxes = [thing.detection.box for thing in scene.things(view)]
                detections = detect_zoomed(detector, view.frame.rgb, boxes, most_zoom)
            elif highlights:
                detections = detect_highlighted(detector, scene.things(view))
            else:
                detections = detector.detect(view.frame.rgb)
            sightings += scene.things(view, [detection for detection in detections if detection.label == label])
        if objects := merged(sightings):
            break
    return objects


def is_loose(thing: Thing, kinematics: Kinematics) -> bool:
    """False for furniture, for what the arm is mounted on, and for a part of the robot that its model leaves out."""
    surface, spheres = thing.shape.surface[:: len(thing.shape.surface) // 200 + 1], cover(kinematics)
    socket, socket_radii = mount_cover(kinematics.set(thing.view.q, thing.view.closure))
    centres = np.concatenate([spheres.placed(kinematics), socket.reshape(-1, 3)])
    gaps = (cdist(surface, centres) - np.concatenate([spheres.radii, socket_radii])).min(axis=1)
    from_mount = np.hypot(*(surface - kinematics.mount_pose()[:3, 3])[:, :2].T).min()
    is_large = np.ptp(surface[:, :2], axis=0).max() > FURNITURE_M
    return not (is_large or from_mount < _UNDER_MOUNT_M or np.mean(gaps < _ON_BODY_M) > 0.7)


def merged(sightings: Sequence[Thing]) -> list[Thing]:
    groups: list[list[Thing]] = []
    for found in sorted(sightings, key=_quality, reverse=True):
        group = next((group for group in groups if _same(group[0], found)), None)
        if group is None:
            groups.append([found])
        else:
            group.append(found)
    return [group[0] for group in groups if sum(found.detection.score for found in group) >= SURE]


def maybe_mistaken(label: str, scene: Scene, detector: Detector) -> list[Thing]:
    """Things that could have this label: the top, which would tell, is above every view, and the rest says no other."""
    possible = {label, _ALIKE_BELOW.get(label)}
    return [
        thing
        for thing in find_objects(ANYTHING, scene, detector)
        if thing.detection.box[1] < 8
        and all(
            named.label in possible or named.score < SURE or overlap(named.box, thing.detection.box) < 0.5
            for named in detector.detect(thing.view.frame.rgb)
        )
    ]


def fallen(target: Target, scene: Scene) -> Thing | None:
    """The new thing near the place of a target that was knocked over, and that a detector may not know lying down."""
    mapped = KDTree(target.others)
    new = [
        found
        for view in distinct_views(scene)
        for found in scene.things(view)
        if length((found.shape.base - target.shape.base)[:2]) < _ROLLS_M + target.shape.height / 2
        and np.mean(mapped.query(found.shape.surface)[0] < 0.015) < 0.3
    ]
    return max(new, key=_quality, default=None)


def was_another(thing: Thing, target: Target) -> bool:
    """Whether it stood there before, beside the target, and is of another height. A detector may confuse the two."""
    if abs(thing.shape.height - target.standing_height) < 0.25 * target.standing_height or not len(target.others):
        return False
    is_apart = length((thing.shape.base - target.shape.base)[:2]) > _SAME_OBJECT_M
    return bool(is_apart and np.mean(KDTree(target.others).query(thing.shape.surface)[0] < 0.015) > 0.7)


def as_target(target: Thing, scene: Scene, detector: Detector) -> Target:
    boxed = scene.things(target.view, detector.detect(target.view.frame.rgb))
    clear = [found for found in boxed if not found.by_depth and found.detection.score > SURE]
    others = surroundings(target, scene, (beside := scene.things(target.view)) + clear)
    support = target.support or scene.supports[0]
    backdrop = scene.survey.backdrop
    made = ColourTarget(target, support, others, backdrop) if backdrop else Target(target, support, others)
    made.in_view = beside
    return made


def surroundings(
    target: Thing, scene: Scene, nearby: Sequence[Thing], known: dict[int, tuple[Array, Array]] | None = None
) -> Array:
    """The points of every other obstacle. The backs of the things `nearby` are filled in, and so is what they hide.

    `known` keeps what each shows and hides, and the support's clusters, for another target on that support.
    """
    known = {} if known is None else known
    own, support = KDTree(target.shape.solid, balanced_tree=False), target.support or scene.supports[0]
    # Other views show the target a little displaced, and more of it.
    rest = _beyond(scene.apart_from(target), own, 0.02 if target.shape.round else 0.025)

    # What is left of the target's own cluster, such as a handle that only another view shows, is no obstacle.
    if id(support) not in known:
        mapped = scene.obstacles[support.beyond_edge(scene.obstacles) < 0]
        known[id(support)] = mapped, footprints(mapped, GAP)
    mapped, labels = known[id(support)]
    touching = _is_within(mapped, own, 0.01)
    mine = [label for label in np.unique(labels[touching]) if touching[labels == label].mean() > 0.6]
    parts = [
        _beyond(rest, KDTree(mapped[np.isin(labels, mine)]), 1e-6),
        furniture_among(scene.obstacles, scene.supports),
    ]

    seen, views = target.visible_tree, distinct_views(scene)
    for found in nearby:
        if not _same(target, found) and not found.cut_off(0):
            parts.append(_beyond(found.shape.solid, own, 0.008))
            if found.by_depth and length(found.shape.centre - target.shape.centre) < _NEIGHBOUR_M:
                if id(found) not in known:
                    known[id(found)] = (
                        voxels(found.visible, 0.004),
                        shadows(found.visible, found.view.eye, views, support),
                    )
                shown, hidden = known[id(found)]
                parts += [_beyond(shown, seen, 0.004), _beyond(hidden, own, _OWN_SHADOW_M)]
    return voxels(np.vstack(parts), VOXEL)


def _beyond(points: Array, others: KDTree, distance: float) -> Array:
    return np.asarray(points.compress(~_is_within(points, others, distance), axis=0))


def _is_within(points: Array, others: KDTree, distance: float) -> Array:
    """The tree is asked only about the points in the box around it."""
    near = is_in_box(points, others.mins - distance, others.maxes + distance)
    if near.any():
        near[near] = np.isfinite(others.query(points[near], distance_upper_bound=distance)[0])
    return near


def uppermost_on(thing: Thing, scene: Scene) -> list[Thing]:
    """Of the heap that lies on a thing, those that bear nothing themselves."""
    things, heap, tops = scene.things(thing.view), [thing], []
    for lower in heap:
        upper = [each for each in things if each.is_among(lower.bears) and not _same(thing, each)]
        heap += [each for each in upper if not any(each is known for known in heap)]
        tops += [lower] * (not upper and lower is not thing)
    return tops or heap[1:]


def at_pixel(objects: Sequence[Thing], view: View, pixel: Sequence[float]) -> Thing | None:
    """The object that `pixel` of `view` shows: the nearest, if several lie along its ray."""
    for found in objects:
        if found.view is view and found.segment is not None and found.segment[int(pixel[1]), int(pixel[0])]:
            return found
    misses = [float(np.hypot(*(view.pixels(found.shape.solid) - pixel).T).min()) for found in objects]
    for tolerance in (6, 25):
        hit = [found for found, miss in zip(objects, misses, strict=True) if miss < tolerance]
        if hit:
            return min(hit, key=lambda found: length(found.shape.base - view.eye))
    return None


def distinct_views(scene: Scene) -> list[View]:
    kept: list[View] = []
    for view in scene.survey.views:
        if all(np.abs(view.world_T_camera - other.world_T_camera).max() > 0.1 for other in kept):
            kept.append(view)
    return kept


def _quality(found: Thing) -> float:
    x0, y0, x1, y1 = found.detection.box
    off_centre = abs((x0 + x1) / found.view.camera.width - 1)
    # Depth can split a sliver off a lumpy thing, and without a detector's score only size tells them apart.
    score = 0.4 * np.log(x1 - x0 + y1 - y0 + 1) if found.detection.label == ANYTHING else found.detection.score
    return float(score - 3 * found.cut_off(0) - 0.5 * found.cut_off(1) - 0.3 * off_centre + 0.5 * found.by_depth)


def _same(best: Thing, other: Thing) -> bool:
    """Whether most of `other`, which may be only a part or a worse fit, lies on `best`."""
    if best.view is other.view and best.segment is not None and other.segment is not None:
        if best is other or length(best.shape.centre - other.shape.centre) > best.radius + other.radius:
            return best is other
        near = partial(_is_within, other.visible[:: len(other.visible) // 100 + 1], best.visible_tree)
        is_crumb = len(other.visible) < 0.15 * len(best.visible) and near(_crumb_gap(best, other)).mean() > 0.6
        return bool(is_crumb or near(0.003).mean() > 0.5)
    if length(best.shape.base - other.shape.base) < _SAME_OBJECT_M:
        return True
    if not other.by_depth and other.view is not best.view:  # a box that is cut off places it badly, so compare boxes
        size = (other.view.camera.width, other.view.camera.height) * 2
        if overlap(tuple(np.clip(other.view.box_around(best.shape.surface), 0, size)), other.detection.box) > 0.4:
            return True
    gaps = cdist(other.shape.surface[:: len(other.shape.surface) // 50 + 1], best.shape.solid[::3]).min(axis=1)
    return bool(np.mean(gaps < 0.015) > 0.4)


def _crumb_gap(whole: Thing, crumb: Thing) -> float:
    """A small piece of the same colour, such as a can's end or a nozzle, may show further from the rest."""
    a, b = (np.median(each.view.frame.rgb[each.mask], axis=0) + 12 for each in (whole, crumb))
    is_alike = np.abs(a / a.sum() - b / b.sum()).max() < 0.03
    return 0.045 if is_alike and len(crumb.visible) < 0.05 * len(whole.visible) else 0.012


def detect_highlighted(detector: Detector, things: Sequence[Thing]) -> list[Detection]:
    """What the detector calls the things that have their background's colour, once depth's outline sets each off."""
    found = []
    for thing in things[:_MOST_LOOKS]:
        rgb, mask = thing.view.frame.rgb, thing.mask
        around = (cv2.dilate(mask.astype(np.uint8), np.ones((21, 21))) > 0) & ~mask
        if around.any() and np.abs(np.median(rgb[mask], axis=0) - np.median(rgb[around], axis=0)).max() < _FAINT:
            lit = np.where(mask[..., None], cv2.convertScaleAbs(rgb, alpha=1.5), cv2.convertScaleAbs(rgb, alpha=0.7))
            found += [each for each in detector.detect(lit) if overlap(each.box, thing.detection.box) > 0.6]
    return found


def detect_zoomed(
    detector: Detector, rgb: Array, boxes: Sequence[Box], most: float = _MOST_ZOOMS[0]
) -> list[Detection]:
    """What the detector finds at the middle of each box, once that has a usual size. Boxes are the whole image's."""
    size, corners = np.array(rgb.shape[1::-1]), np.reshape(boxes, (-1, 2, 2))
    zooms = [(box.mean(axis=0), min(_FILL / ((box[1] - box[0] + 1) / size).max(), most)) for box in corners]
    found = []
    for middle, zoom in [row for row in zooms if max(row[1], 1 / row[1]) > _WORTH_ZOOM][:_MOST_LOOKS]:
        spare = size - size / zoom
        origin = np.clip(middle - size / zoom / 2, np.minimum(spare, 0), np.maximum(spare, 0))
        scaling = zoom * np.column_stack([np.eye(2), -origin])
        for detection in detector.detect(cv2.warpAffine(rgb, scaling, size.tolist(), borderMode=cv2.BORDER_REPLICATE)):
            low, high = np.clip(np.reshape(detection.box, (2, 2)) / zoom + origin, 0, size)
            if np.all((low < middle) & (middle < high)):
                found.append(replace(detection, box=(*low.tolist(), *high.tolist())))
    return found
