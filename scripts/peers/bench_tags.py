"""The real photo of twelve tags, as a turning camera would see it, so that their true motion is known."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from pupil_apriltags import Detector
from timing import Row, Stopwatch

from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, difference, inverse, length, pose, rotation, rpy_angles
from grasping.perception.camera.calibration_file import read_lens
from grasping.perception.camera.image_file import read_rgb
from grasping.perception.hand.bundle import Bundle
from grasping.perception.hand.tags import TagSensor
from grasping.perception.markers.tags import Sighting, TagDetector, tag_pose
from grasping.robot.profile import Markers, Tag

SIZE, FRAMES = 0.053, 150


class Peer(Detector):
    def __del__(self) -> None:
        """Its own frees the family before the detector that still uses it, which can crash."""


def footage(rgb: Array, camera: Intrinsics) -> Iterator[tuple[Array, Array]]:
    """Each frame, with new noise, and `camera_T_first`. Tags move by up to 2 px a frame."""
    rng, k = np.random.default_rng(0), camera.matrix
    for index in range(FRAMES):
        turn = rotation(np.array([0.012, 0.016, 0.03]) * np.sin(index * np.array([0.11, 0.09, 0.05])))
        frame = cv2.warpPerspective(rgb, k @ turn @ np.linalg.inv(k), rgb.shape[1::-1], flags=cv2.INTER_LANCZOS4)
        yield np.clip(frame + rng.normal(0, 2, frame.shape), 0, 255).astype(np.uint8), pose(rotation=turn)


def as_wrist(tags: list[Sighting], camera: Intrinsics) -> tuple[Markers, Array]:
    """The tags as one body, placed by one side's own view of the first frame, and that body's pose."""
    poses = {tag.id: tag_pose(tag, SIZE, camera) for tag in tags}
    camera_T_wrist = pose(np.mean([each[:3, 3] for each in poses.values()], axis=0))
    places = {number: inverse(camera_T_wrist) @ each for number, each in poses.items()}
    placed = [Tag(id=number, xyz=tuple(at[:3, 3]), rpy=tuple(rpy_angles(at[:3, :3]))) for number, at in places.items()]
    return Markers(link="sheet", size=SIZE, tags=tuple(placed)), camera_T_wrist


def sightings(detections: list) -> list[Sighting]:
    """AprilTag counts anticlockwise, and from the pixels' corners."""
    return [Sighting(each.tag_id, each.corners[::-1] - 0.5) for each in detections]


def rows(data: Path) -> Iterator[Row]:
    rgb = read_rgb(data / "markers/sheet.png")
    camera = read_lens(data / "markers/camera.yaml", *rgb.shape[1::-1]).camera
    peers = {f"AprilTag 3, decimated by {step}": Peer("tag36h11", quad_decimate=step) for step in (2, 1)}
    grey = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
    firsts = {"ours": TagDetector("36h11").detect(rgb)} | {name: sightings(peers[name].detect(grey)) for name in peers}
    bodies = {name: as_wrist(tags, camera) for name, tags in firsts.items()}
    bundles, believed = {name: Bundle(bodies[name][0]) for name in bodies}, {name: bodies[name][1] for name in bodies}
    wrist, watches = TagSensor(bodies["ours"][0]), {name: Stopwatch() for name in bodies}
    errors: dict[str, list[tuple[float, float, int]]] = {name: [] for name in bodies}

    def ours(frame: Array) -> tuple:
        tags = wrist.find(frame, camera, believed["ours"])
        return tags, bundles["ours"].solve(tags, camera, believed["ours"])

    for frame, camera_T_first in footage(rgb, camera):
        grey, results = cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY), {"ours": watches["ours"](ours, frame)}
        for name, peer in peers.items():  # its pose is solved by our code, and not timed
            tags = sightings(watches[name](peer.detect, grey))
            results[name] = tags, bundles[name].solve(tags, camera, believed[name])
        for name, (tags, solved) in results.items():
            believed[name] = solved.camera_T_wrist
            miss = difference(believed[name], camera_T_first @ bodies[name][1])
            errors[name].append((1e3 * length(miss[:3]), np.degrees(length(miss[3:])), len(tags)))
    said = {
        name: "{:.3f} mm and {:.3f}° with {:.1f} tags seen".format(*np.mean(errors[name], axis=0)) for name in errors
    }
    for name in peers:
        accuracy = f"The mean error is {said['ours']}, against {said[name]}."
        yield Row("Hand pose from twelve real tags", watches["ours"].mean, name, watches[name].mean, 0.1, accuracy)
