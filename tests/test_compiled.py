"""The compiled loops and the other numerical primitives, against plain formulas and other libraries."""

import numpy as np
import pytest
import trimesh
from dtaidistance import dtw
from scipy.ndimage import map_coordinates
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN

from grasping.geometry.camera import Intrinsics
from grasping.geometry.decimation import decimated
from grasping.geometry.poses import displaced, pose, rotation, transform
from grasping.geometry.raycasting import Raycaster
from grasping.geometry.shape import distinct_rows
from grasping.geometry.steps import solved, step_between, stepped
from grasping.perception.camera.sampling import sample, sample_inside
from grasping.perception.markers.squares import centre_depth, sharpened
from grasping.perception.markers.tags import tag_corners
from grasping.perception.scene.cloud import footprints, planes, voxels
from grasping.perception.scene.shape_fit import _nth_least
from grasping.planning.demonstrations.alignment import pairs
from grasping.robot.spheres import contained, occluded


def test_sampling_is_bilinear_and_stays_inside_the_image():
    rng = np.random.default_rng(0)
    grey, places = rng.integers(0, 256, (5, 7), np.uint8), rng.uniform(-2, 9, (200, 2))
    grey.flags.writeable = False
    expected = map_coordinates(grey.astype(float), places.T[::-1], order=1, mode="nearest")
    assert [sample(grey, x, y) for x, y in places] == pytest.approx(expected)
    assert sample(grey, np.nan, np.inf) == grey[-1, 0]


@pytest.mark.parametrize("seed", range(4))
def test_spheres_hold_and_hide_the_right_points(seed):
    rng = np.random.default_rng(seed)
    centres, radii = rng.uniform(-0.3, 0.3, (30, 3)) + (0, 0, 1), rng.uniform(0.03, 0.1, 30)
    points = np.cumsum(rng.normal(0, 0.02, (301, 3)), axis=0) + centres[0]
    inside = (cdist(points, centres) < radii).any(axis=1)
    assert 0 < inside.sum() < len(points)
    assert np.array_equal(contained(points, centres, radii), inside)
    far = rng.uniform(-1, 1, (200, 3)) + (0, 0, 2)
    crossed = [(cdist(np.linspace(0, point, 800), centres) < radii).any() for point in far]
    assert np.mean(occluded(far, centres, radii) == crossed) > 0.99
    assert not occluded(0.2 * far, centres, radii).any()


def test_a_slanted_squares_depth_ignores_holes_and_what_stands_before_it():
    camera, camera_T_tag = Intrinsics(160, 120, 500, 500, 80, 60), pose((0.01, 0, 0.5), rotation((0.6, -0.4, 0.3)))
    corners, normal = camera.project(transform(camera_T_tag, tag_corners(0.06))), camera_T_tag[:3, 2]
    depth = normal @ camera_T_tag[:3, 3] / (camera.rays(np.indices((160, 120)).T) @ normal)
    depth[::9], depth[:, 90:94] = 0, 0.3
    assert centre_depth(depth, corners) == pytest.approx(0.5, abs=1e-5)
    assert np.isnan(centre_depth(depth * (np.arange(160) > 90), corners))


@pytest.mark.parametrize("corner", [0.0, 1e9, np.nan])
def test_a_square_of_no_size_is_not_straight(corner):
    assert not sharpened(np.zeros((8, 8), np.uint8), np.full((1, 4, 2), corner), 8)[1][0]


@pytest.mark.parametrize("count", [1, 2, 3000])
def test_voxels_are_the_means_of_their_cubes_in_order(count):
    points = np.random.default_rng(0).uniform(-0.05, 0.05, (count, 3))
    points[points[:, 2] < 0, 2] = -0.0625  # a level patch, whose order x and y decide
    which = np.unique((points - points.min(axis=0) + 0.004) // 0.008, axis=0, return_inverse=True)[1].ravel()
    means = np.column_stack([np.bincount(which, column) / np.bincount(which) for column in points.T])
    assert np.array_equal(voxels(points, 0.008), means[np.lexsort(means.T)])


@pytest.mark.parametrize("count", [0, 1, 200])
def test_distinct_rows_are_numpys(count):
    rows = np.round(np.random.default_rng(0).normal(0, 1, (count, 3)))
    _, first, which = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    assert [part.tolist() for part in distinct_rows(rows)] == [first.tolist(), which.ravel().tolist()]


def test_quickselect_finds_every_rank_among_ties():
    values = np.random.default_rng(0).integers(-9, 9, 60).astype(float)
    assert [_nth_least(values, rank) for rank in range(len(values))] == sorted(values)


@pytest.mark.parametrize("size", [0.0, 1e-7, 0.1, 1.5])
def test_compiled_steps_are_those_of_poses(size):
    rng = np.random.default_rng(0)
    start, step = pose(rng.normal(size=3), rotation(rng.normal(size=3))), size * rng.uniform(-1, 1, 6)
    assert stepped(start, step) == pytest.approx(displaced(start, step), abs=1e-11)
    assert step_between(displaced(start, step), start) == pytest.approx(step, abs=1e-11)
    root = rng.normal(size=(6, 9))
    assert solved(root @ root.T, step) == pytest.approx(np.linalg.solve(root @ root.T, step))


def test_sampling_inside_is_the_same():
    rng = np.random.default_rng(0)
    grey, places = rng.integers(0, 256, (5, 7), np.uint8), rng.uniform(0, (6, 4), (200, 2))
    assert [sample_inside(grey, x, y) for x, y in places] == pytest.approx([sample(grey, x, y) for x, y in places])


@pytest.mark.parametrize("origin", [(0.0, 0.0, 0.1), (0.3, -2.0, 0.5)], ids=["inside", "outside"])
def test_rays_meet_a_ball_and_a_box_where_they_should(origin):
    ball, origin = trimesh.creation.icosphere(4), np.array(origin)
    rays = np.random.default_rng(0).normal(0, 0.7, (500, 3)) - origin
    a, b, c = (rays**2).sum(axis=1), rays @ origin, origin @ origin - 1
    is_met, is_clear = (b * b > a * c) & ((c < 0) | (b < 0)), np.abs(b * b / a - c) > 0.05
    lengths, normals = Raycaster(ball.vertices, ball.faces).cast(origin, rays)
    assert np.array_equal(np.isfinite(lengths)[is_clear], is_met[is_clear])
    met = is_met & is_clear
    assert lengths[met] == pytest.approx((-b[met] - np.sign(c) * np.sqrt((b * b - a * c)[met])) / a[met], rel=0.01)
    assert normals[met] == pytest.approx(origin + lengths[met, None] * rays[met], abs=0.06)
    box = trimesh.creation.box()
    assert Raycaster(box.vertices, box.faces).cast(np.array([0, 0, 2]), np.array([[0, 0, -3]]))[0] == pytest.approx(0.5)


def test_footprints_are_the_clusters_of_dbscan():
    rng = np.random.default_rng(0)
    cells = np.unique(rng.integers(0, 90, (500, 2)), axis=0)
    theirs = DBSCAN(2.999, min_samples=3).fit(cells)
    ours = footprints(np.repeat(np.column_stack([0.01 * cells, np.zeros(len(cells))]), 8, axis=0), 0.03)[::8]
    cores = theirs.core_sample_indices_
    assert np.array_equal(ours < 0, theirs.labels_ < 0)
    assert np.array_equal(ours[cores], theirs.labels_[cores])
    assert ours.max() > 10


def test_planes_come_largest_first_and_a_line_has_none():
    rng = np.random.default_rng(0)
    table, wall = (
        rng.uniform(-1, 1, (3000, 3)) * (1, 1, 0.003),
        rng.uniform(-1, 1, (1500, 3)) * (0.003, 1, 1) + (2, 0, 0),
    )
    first, second = planes(np.vstack([wall, table, rng.uniform(-1, 1, (900, 3))]), np.array([0, 0, 1]), 4)
    assert [*first.normal, first.offset, *second.normal, second.offset] == pytest.approx(
        [0, 0, 1, 0, -1, 0, 0, 2], abs=1e-3
    )
    assert planes(np.outer(np.arange(100), (1, 0, 0)), np.ones(3), 1) == []


@pytest.mark.parametrize("lengths", [(1, 1), (1, 6), (40, 55), (70, 30)])
def test_time_warping_pairs_as_dtaidistance_does(lengths):
    one, other = (np.random.default_rng(count).normal(size=(count, 4)).cumsum(axis=0) for count in lengths)
    assert pairs(one, other).tolist() == [
        list(each) for each in dtw.best_path(dtw.warping_paths(one, other, use_ndim=True)[1])
    ]


@pytest.mark.parametrize("shape", ["box", "ball", "open sheet"])
def test_a_decimated_mesh_keeps_its_shape_and_its_faces_face_outwards(shape):
    mesh = trimesh.creation.icosphere(4, 0.1) if shape == "ball" else trimesh.creation.box((0.2, 0.1, 0.01))
    mesh = mesh if shape == "ball" else mesh.subdivide().subdivide().subdivide().subdivide()
    mesh = mesh.submesh([mesh.face_normals[:, 2] > 0.9], append=True) if shape == "open sheet" else mesh
    fewer = trimesh.Trimesh(*decimated(mesh.vertices, mesh.faces, 300), process=False)
    assert 290 <= len(fewer.faces) <= 300
    assert fewer.bounds == pytest.approx(mesh.bounds, abs=2e-3 if shape == "ball" else 1e-5)
    assert fewer.area == pytest.approx(mesh.area, rel=0.01)
    assert np.all(np.sum(fewer.face_normals * fewer.triangles_center, axis=1) >= 0)
