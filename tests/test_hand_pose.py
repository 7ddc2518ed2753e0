import numpy as np
import pytest

from grasping.geometry.poses import difference, displaced, length, transform
from grasping.perception.hand.bundle import Bundle, Reprojection
from grasping.perception.hand.filter import HandFilter
from grasping.perception.markers.tags import Sighting
from grasping.perception.view import View
from grasping.robot.kinematics import Correction, Kinematics
from grasping.robot.protocols import Frame

COVARIANCE = np.diag([0.001**2] * 3 + [0.01**2] * 3)


@pytest.fixture
def q(rest):
    return np.append(rest[:-1], -1.3)


@pytest.fixture
def true(profile):
    return Kinematics(profile, Correction(np.array([0.03, 0.07, -0.02, 0, 0, 0]), np.radians([2, -1, 1.5, -2, 1, 2])))


def view_of(true, q, stamp, rng, ids=(0, 1)):
    """The tags as the true robot's camera shows them, with noisy corners and no depth."""
    profile = true.set(q).profile
    camera_T_wrist = np.linalg.inv(true.camera_pose()) @ true.pose(profile.markers.link)
    corners = Bundle(profile.markers).corners
    tags = [
        Sighting(i, true.camera.project(transform(camera_T_wrist, corners[i])) + rng.normal(0, 0.2, (4, 2)))
        for i in ids
    ]
    return View(
        Frame(stamp, np.zeros((480, 640, 3)), np.zeros((480, 640))), true.camera, true.camera_pose(), q, 0, tuple(tags)
    )


def miss(hand, true, q):
    return difference(Kinematics(true.profile, hand.correction).set(q).pose(), true.set(q).pose())


def test_the_reprojections_jacobian_matches_finite_differences(profile, slope):
    corners = np.vstack(list(Bundle(profile.markers).corners.values()))
    camera_T_wrist = displaced(np.eye(4), np.array([0.05, -0.02, 0.4, 0.5, 1.0, 0.2]))
    fit = Reprojection(corners, np.zeros((12, 2)), np.array([0.4, np.nan, 0.41]), profile.camera.intrinsics)
    numeric = slope(lambda step: fit.at(displaced(camera_T_wrist, step))[0], np.zeros(6))
    assert fit.at(camera_T_wrist)[1] == pytest.approx(numeric, rel=1e-4, abs=1e-2)


def test_a_few_sightings_find_an_arm_that_is_8_cm_off(profile, true, q):
    hand, rng = HandFilter(profile), np.random.default_rng(0)
    assert length(miss(hand, true, q)[:3]) > 0.06
    assert all(hand.observe(view_of(true, q, stamp, rng)) for stamp in range(5))
    assert length(miss(hand, true, q)[:3]) < 0.002


def test_the_encoders_bridge_an_occlusion(profile, true, q):
    hand, rng = HandFilter(profile), np.random.default_rng(1)
    for stamp in range(5):
        hand.observe(view_of(true, q, stamp, rng))
    later = q + 0.08 * true.mask(true.arm)
    assert not hand.observe(view_of(true, later, 5, rng, ids=()))
    assert hand.seen_at == 4
    assert length(true.set(later).pose()[:3, 3] - true.set(q).pose()[:3, 3]) > 0.03
    assert length(miss(hand, true, later)[:3]) < 0.005


@pytest.mark.parametrize("jump", [(0.04, 0, 0, 0, 0, 0), (0, 0, 0, 0.5, 0, 0)], ids=["spike", "flip"])
def test_a_wild_sighting_is_rejected_but_a_lasting_change_is_believed(profile, true, q, jump):
    hand, world_T_wrist = HandFilter(profile), true.set(q).pose(profile.markers.link)
    for stamp in range(5):
        hand.fuse(stamp, q, world_T_wrist, COVARIANCE)
    before = miss(hand, true, q)
    assert not hand.fuse(5, q, displaced(world_T_wrist, np.array(jump)), COVARIANCE)
    assert miss(hand, true, q) == pytest.approx(before)
    bumped = displaced(world_T_wrist, np.array([0.04, 0, 0, 0, 0, 0]))
    assert any([hand.fuse(6 + stamp, q, bumped, COVARIANCE) for stamp in range(12)])  # noqa: C419
    assert miss(hand, true, q)[0] == pytest.approx(0.04, abs=0.003)


@pytest.mark.parametrize("seed", range(8))
def test_one_nearly_frontal_tag_keeps_the_pose_that_the_kinematics_expect(profile, seed):
    rng, bundle, camera = np.random.default_rng(seed), Bundle(profile.markers), profile.camera.intrinsics
    camera_T_tag = displaced(np.eye(4), np.array([0, 0, 0.6, np.pi - 0.3, 0, 0]))
    camera_T_wrist = camera_T_tag @ np.linalg.inv(profile.markers.tags[0].matrix)
    corners = camera.project(transform(camera_T_wrist, bundle.corners[0])) + rng.normal(0, 0.15, (4, 2))
    solved = bundle.solve([Sighting(0, corners)], camera, displaced(camera_T_wrist, rng.uniform(-0.05, 0.05, 6)))
    assert length(difference(solved.camera_T_wrist, camera_T_wrist)[3:]) < 0.15  # the other pose is 0.6 rad away


def test_tags_that_fit_no_rigid_wrist_give_no_pose(profile, true, q):
    view = view_of(true, q, 0, np.random.default_rng(0))
    moved = [view.tags[0], Sighting(1, view.tags[1].corners + 60)]
    hand = HandFilter(profile)
    assert hand.bundle.solve(moved, view.camera, hand.expected(view)) is None
