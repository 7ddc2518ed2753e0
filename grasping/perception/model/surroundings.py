"""What a colour camera can tell of the things around a recognised object: the table, and what else stands on it."""

from collections.abc import Sequence

import numpy as np

from grasping.geometry.poses import Array
from grasping.geometry.table import Table
from grasping.perception.model.recognition import Recognised
from grasping.perception.model.search import Look
from grasping.perception.objects import TALLEST, Found, overlap
from grasping.perception.silhouette import fit_silhouette
from grasping.perception.table_edge import table_under

_SURE = 0.5


def surroundings(target: Recognised, looks: Sequence[Look]) -> tuple[Table, Array] | None:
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
                neighbours.append(Found(detection, other, False, view))
                mask[y0:y1, x0:x1] = True
        masks.append(mask)
    table = table_under(shape.base, shape.width / 2, [look.view for look in looks], masks)
    if table is None:
        return None
    standing = [
        one.shape.solid[::2]
        for one in neighbours
        if table.beyond_edge(one.shape.base) < 0 and one.shape.height < TALLEST
    ]
    points = np.vstack([np.zeros((0, 3)), *standing])
    return table, points[np.hypot(*(points - shape.base)[:, :2].T) > shape.width / 2 + 0.015]
