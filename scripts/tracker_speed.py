"""Times the model tracker on one core, beside OpenCV's bare point tracker on the same frames.

Usage: tracker_speed.py FOLDER, which holds frames/, camera.yaml, first-pose.txt and one .cao model.
"""

import os
import sys
import time
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from grasping.geometry.cao import read_cao
from grasping.perception.camera_file import read_lens
from grasping.perception.footage import read_frames
from grasping.perception.model.tracker import ModelTracker

PEER_POINTS = 300


def main(folder: Path) -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    cv2.setNumThreads(1)
    frames = list(read_frames(folder / "frames"))
    height, width = frames[0].shape[:2]
    camera = read_lens(folder / "camera.yaml", width, height).camera
    tracker = ModelTracker(read_cao(next(folder.glob("*.cao"))), np.loadtxt(folder / "first-pose.txt"))
    started = time.process_time()
    tracked = sum(tracker.track(frame, camera) is not None for frame in frames)
    ours = time.process_time() - started
    started = time.process_time()
    for before, after in pairwise(cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY) for frame in frames):
        corners = cv2.goodFeaturesToTrack(before, PEER_POINTS, 0.01, 5)
        cv2.calcOpticalFlowPyrLK(before, after, corners, corners.copy())
    peer = time.process_time() - started
    print(f"{tracked} of {len(frames)} frames of {width}x{height}, at {len(frames) / ours:.0f} frames/s")
    print(f"{ours / peer:.2f} times the time of finding and following {PEER_POINTS} corners with OpenCV")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
