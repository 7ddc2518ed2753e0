"""Simplifies a triangle mesh by collapsing edges, with the quadric error of Garland and Heckbert (1997)."""

import numpy as np

from grasping.geometry.poses import Array, cross

_SHARE = 0.12  # of the edges, cheapest first, that one pass considers


def decimated(vertices: Array, faces: Array, count: int) -> tuple[Array, Array]:
    """A mesh of much the same shape with about `count` triangles.

    Each pass collapses edges that share no end, unless that would turn a triangle over.
    """
    points, faces = np.array(vertices, float), np.array(faces, np.int64)
    quadrics, refused = _quadrics(points, faces), np.zeros(0, np.int64)
    while len(faces) > count:
        keys = np.setdiff1d(np.unique(_edge_keys(faces, len(points))), refused, assume_unique=True)
        if not len(keys):
            break
        ends = np.array(np.divmod(keys, len(points)))
        places, costs = _best_places(quadrics[ends].sum(axis=0), points[ends].mean(axis=0))
        cheapest = np.argsort(costs, kind="stable")[: min(int(_SHARE * len(keys)), (len(faces) - count) // 2) + 1]
        chosen = cheapest[_disjoint(ends[:, cheapest], len(points))]
        while True:
            moved, names = points.copy(), np.arange(len(points))
            moved[ends[:, chosen]], names[ends[1, chosen]] = places[chosen], ends[0, chosen]
            kept = faces[np.all(names[faces] != names[faces[:, [1, 2, 0]]], axis=1)]
            is_flipped = np.sum(_normals(points, kept) * _normals(moved, kept), axis=1) < 0
            if not (is_bad := np.isin(ends[:, chosen], kept[is_flipped]).any(axis=0)).any():
                break
            refused, chosen = np.append(refused, keys[chosen[is_bad]]), chosen[~is_bad]
        quadrics[ends[0, chosen]] += quadrics[ends[1, chosen]]
        points, faces = moved, names[kept]
        refused = refused[~np.isin(np.divmod(refused, len(points)), ends[:, chosen]).any(axis=0)]  # they may do now
    used, faces = np.unique(faces, return_inverse=True)
    return points[used], faces.reshape(-1, 3)


def _edge_keys(faces: Array, count: int) -> Array:
    """One number for each side of each face, which is the same from either end."""
    following = faces[:, [1, 2, 0]]
    return np.asarray(np.minimum(faces, following) * count + np.maximum(faces, following)).ravel()


def _normals(points: Array, faces: Array) -> Array:
    """Twice as long as the faces are large."""
    a, b, c = points[faces.T]
    return cross(b - a, c - a)


def _quadrics(points: Array, faces: Array) -> Array:
    """For each point, the sum of squared distances from its faces' planes, and from planes upright on an open rim."""
    normals = _normals(points, faces).repeat(3, axis=0)
    starts, ends, areas = faces.ravel(), faces[:, [1, 2, 0]].ravel(), np.linalg.norm(normals, axis=1)
    _, which, uses = np.unique(_edge_keys(faces, len(points)), return_inverse=True, return_counts=True)
    rim = uses[which] == 1
    across = cross(points[ends[rim]] - points[starts[rim]], normals[rim])
    owners, directions = np.concatenate([starts, starts[rim], ends[rim]]), np.vstack([normals, across, across])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True).clip(1e-30)
    planes = np.column_stack([directions, -np.sum(directions * points[owners], axis=1)])
    weighted = planes * np.concatenate([areas, areas[rim], areas[rim]])[:, None]
    sums = [np.bincount(owners, row * column, len(points)) for row in weighted.T for column in planes.T]
    return np.column_stack(sums).reshape(-1, 4, 4)


def _best_places(quadrics: Array, middles: Array) -> tuple[Array, Array]:
    """Where each quadric is least, and its value there. Along a flat or a crease, that is the edge's middle."""
    pull = (1e-4 * np.trace(quadrics[:, :3, :3], axis1=1, axis2=2) + 1e-30)[:, None, None]
    places = np.linalg.solve(quadrics[:, :3, :3] + pull * np.eye(3), pull * middles[..., None] - quadrics[:, :3, 3:])
    whole = np.column_stack([places[..., 0], np.ones(len(places))])
    return places[..., 0], np.einsum("ni,nij,nj->n", whole, quadrics, whole)


def _disjoint(ends: Array, count: int) -> Array:
    """Whether each edge is the first in the list to touch either of its ends."""
    first, order = np.full(count, ends.shape[1]), np.arange(ends.shape[1])
    np.minimum.at(first, ends.ravel(), np.tile(order, 2))
    return np.asarray(np.all(first[ends] == order, axis=0))
