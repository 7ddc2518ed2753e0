"""The point and patch trackers, on real frames."""

from itertools import islice

import cv2
import numpy as np
import pytest

from grasping.perception.camera.video import read_frames
from grasping.perception.tracking.points.refinding import refind
from grasping.perception.tracking.points.tracker import PatchTracker, PointTracker, cut_patch, cut_point

DOTS = np.array([(85.3, 178.8), (215.3, 166.7), (242.3, 248.1), (93, 266), (159.5, 212.9)])
CORNERS = DOTS[:4] + 0.25 * (DOTS[:4] - DOTS[4])


@pytest.fixture(scope="module")
def frames(data):
    return list(islice(read_frames(data / "tracking/dots/frames"), 60))


def centroids(rgb, near):
    """Of the nearest white blobs: a reference that shares nothing with the trackers."""
    _, _, sizes, centres = cv2.connectedComponentsWithStats((rgb[..., 1] > 150).astype(np.uint8))
    centres = centres[sizes[:, 4] > 30]
    return centres[np.linalg.norm(centres - near[:, None], axis=2).argmin(axis=1)]


def trackers(rgb):
    return PointTracker(cut_point(rgb, DOTS[4]), rgb, DOTS[4]), PatchTracker(cut_patch(rgb, CORNERS), rgb, CORNERS)


@pytest.mark.slow
def test_both_follow_the_real_dots_to_the_end(cli, data):
    folder = data / "tracking/dots/frames"
    points = [word for u, v in DOTS for word in ("--point", f"{u},{v}")]
    result = cli.json("task", "track", folder, *points, "--patch", ",".join(map(str, CORNERS.ravel())))
    assert result["frames"] == 501
    assert [track["lost_at"] for track in result["tracks"].values()] == [None] * 6
    paths = np.array([np.array(track["pixels"])[:, 0] for track in result["tracks"].values()])
    square = np.float32(result["tracks"]["patch1"]["pixels"])[:, 1:]
    reference, misses = DOTS, []
    for index, rgb in enumerate(read_frames(folder)):
        reference = centroids(rgb, reference)
        by_patch = cv2.perspectiveTransform(DOTS[None], cv2.getPerspectiveTransform(square[0], square[index]))[0]
        misses.append(np.linalg.norm([paths[:5, index] - reference, by_patch - reference], axis=2))
    for name, each in zip(("Points", "A patch"), np.swapaxes(misses, 0, 1), strict=True):
        print(f"\n{name}: a median of {np.median(each):.2f} px, and {each.max():.2f} px at worst.")
    assert np.all(np.median(misses, axis=(0, 2)) < (0.3, 1.5))
    assert np.all(np.max(misses, axis=(0, 2)) < (1.0, 5.0))


def test_a_change_of_light_does_not_move_them(frames):
    steady, changing = trackers(frames[0]), trackers(frames[0])
    for index, rgb in enumerate(frames):
        light = (0.7 + 0.3 * np.cos(index / 3)) * np.linspace(1, 1 - index / 120, rgb.shape[1])[:, None]
        assert all(tracker.track(rgb) for tracker in steady)
        assert all(tracker.track((rgb * light * (1, 0.95, 0.85)).astype(np.uint8)) for tracker in changing)
    for one, other in zip(steady, changing, strict=True):
        assert one.pixels == pytest.approx(other.pixels, abs=1.0)


def test_a_cover_is_reported_in_the_frame_where_it_comes(cli, frames, tmp_path):
    for index, rgb in enumerate(frames[:6]):
        cv2.imwrite(str(tmp_path / f"{index}.png"), rgb if index < 4 else np.full_like(rgb, 120))
    done = cli("task", "track", tmp_path, "--point", "159.5,212.9", "--patch", ",".join(map(str, CORNERS.ravel())))
    assert done.returncode == 1
    assert [line.split(", at")[0] for line in done.stdout.splitlines()] == [
        "point1: lost in frame 4",
        "patch1: lost in frame 4",
    ]


def test_alike_dots_are_found_again_by_their_layout(frames):
    first = frames[0]
    wanted = {n: PointTracker(cut_point(first, at), first, at) for n, at in enumerate(DOTS)}
    move = np.array([[0.98, -0.1, 80], [0.1, 0.98, -40]])
    moved = cv2.warpAffine(first, move, first.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)
    found = refind(moved, {n: (tracker.template, tracker.match.warp) for n, tracker in wanted.items()})
    assert np.array([found[n].centre for n in wanted]) == pytest.approx(DOTS @ move[:, :2].T + move[:, 2], abs=0.7)


def test_a_mark_of_another_hue_is_not_taken_for_it():
    def sheet(colour, at):
        return cv2.circle(np.full((120, 160, 3), 200, np.uint8), at, 5, colour, -1, cv2.LINE_AA)

    blue, at = sheet((20, 40, 220), (40, 40)), np.array([40.0, 40.0])
    tracker = PointTracker(cut_point(blue, at), blue, at)
    wanted = {"dot": (tracker.template, tracker.match.warp)}
    assert refind(sheet((20, 40, 220), (110, 70)), wanted)["dot"].centre == pytest.approx((110, 70), abs=0.2)
    assert refind(sheet((220, 30, 30), (110, 70)), wanted) == {}
    assert refind(sheet((170, 175, 205), (110, 70)), wanted) == {}
    assert cut_point(blue, np.array([120.0, 90.0])) is None


def test_a_patch_is_found_again_in_a_later_frame(frames):
    followed, fresh = trackers(frames[0])[1], trackers(frames[0])[1]
    assert all(followed.track(rgb) for rgb in frames[1:])
    assert np.abs(followed.pixels - fresh.pixels).max() > 15
    fresh.place(frames[-1], refind(frames[-1], {"card": (fresh.template, fresh.match.warp)})["card"])
    assert fresh.pixels == pytest.approx(followed.pixels, abs=1.5)
