import shutil

import cv2
import numpy as np
import pytest

from grasping import Grasper
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import difference, displaced, length, pose, rpy, transform
from grasping.perception.camera.image_file import read_rgb
from grasping.perception.hand.bundle import Bundle
from grasping.perception.markers.tags import TagDetector, tag_corners, tag_picture, tag_pose
from grasping.resources import find
from grasping.robot.profile import Markers

CAMERA, SIZE = Intrinsics(320, 240, 273.5, 275.7, 155.1, 126.1), 0.05


def photo(plate, camera_T_plate, rng):
    """Drawn at four times the size, then reduced, blurred, dimmed and given noise."""
    picture, side = tag_picture("roundels", plate)
    corners = CAMERA.resized(1280, 960).project(transform(camera_T_plate, tag_corners(SIZE * side)))
    square = len(picture) * np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) - 0.5
    warp = cv2.getPerspectiveTransform(np.float32(square), np.float32(corners))
    image = cv2.resize(
        cv2.warpPerspective(picture, warp, (1280, 960), borderValue=90), (320, 240), interpolation=cv2.INTER_AREA
    )
    image = rng.uniform(0.4, 0.9) * cv2.GaussianBlur(image, (0, 0), 0.6) + 15 + rng.normal(0, 2, image.shape)
    return np.repeat(image.astype(np.uint8)[..., None], 3, axis=2)


def drawn_pose(rng):
    turn = rpy((np.pi + rng.uniform(0.35, 0.9) * rng.choice([-1, 1]), 0, 0)) @ rpy((0, 0, rng.uniform(0, 7)))
    return pose((*rng.uniform(-0.03, 0.03, 2), rng.uniform(0.17, 0.32)), rpy((0, 0, rng.uniform(0, 7))) @ turn)


@pytest.mark.parametrize("seed", range(12))
def test_a_plate_is_found_with_its_id_to_a_fraction_of_a_pixel_at_any_turn(seed):
    rng = np.random.default_rng(seed)
    true = drawn_pose(rng)
    (sighting,) = TagDetector("roundels").detect(photo(seed % 3, true, rng))
    assert sighting.id == seed % 3
    assert np.abs(sighting.corners - CAMERA.project(transform(true, tag_corners(SIZE, "roundels")))).max() < 0.35
    error = difference(tag_pose(sighting, SIZE, CAMERA, "roundels"), true)
    assert (length(error[:3]) < 0.002, np.degrees(length(error[3:])) < 1.5) == (True, True)


def test_a_rough_expected_pose_picks_the_right_one_of_a_plates_two():
    rng, bundle = np.random.default_rng(0), Bundle(Markers(link="a", family="roundels", size=SIZE, tags=[{"id": 0}]))
    true = pose((0, 0, 0.36), rpy((np.pi + 0.4, 0, 0)))
    sightings = TagDetector("roundels").detect(photo(0, true, rng))
    solved = bundle.solve(sightings, CAMERA, displaced(true, np.array([0.03, -0.02, 0.04, 0.15, 0.1, 0.1])))
    assert np.degrees(length(difference(solved.camera_T_wrist, true)[3:])) < 2


def test_a_plate_with_a_covered_ring_gives_no_pose():
    rng = np.random.default_rng(0)
    true = drawn_pose(rng)
    image = photo(0, true, rng)
    x, y = CAMERA.project(transform(true, tag_corners(SIZE, "roundels")))[2].astype(int).tolist()
    assert TagDetector("roundels").detect(cv2.circle(image, (x + 4, y), 7, (60, 60, 60), -1)) == []


def test_real_photos_without_roundels_show_none(data):
    for path in (data / "markers/sheet.png", *data.glob("rgbd/*/*-rgb.*")):
        assert TagDetector("roundels").detect(read_rgb(path)) == []


def test_any_profile_can_choose_them(tmp_path):
    profile = shutil.copytree(find("robot", "mbot").parent, tmp_path / "mine") / "profile.toml"
    profile.write_text(profile.read_text(encoding="utf-8").replace('"36h11"', '"roundels"'), encoding="utf-8")
    with Grasper(profile.parent, "tall-mug") as robot:
        assert robot.grasp_object("cup").referee.lifted
