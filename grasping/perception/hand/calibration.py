"""Solves for the arm's mount, the camera's, and the tags' places together, from views of a waving wrist.

A camera that is turned or shifted looks just like an arm that is, unless a head joint turns between them. What the
views cannot tell apart, the priors decide: a shift is the arm's, and a turn is the camera's. Where the table is
known only by its height under the arm, both are the camera's.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from grasping.errors import Reason, TaskFailed
from grasping.geometry.poses import Array, difference, displaced, inverse, length, pose, transform
from grasping.perception.hand.bundle import CORNER_NOISE_PX, RANGE_NOISE_M, tag_depth
from grasping.perception.hand.camera_fix import sees_by_colour
from grasping.perception.markers.tags import tag_corners, tag_pose
from grasping.perception.view import View
from grasping.robot.kinematics import Calibration, Correction, Kinematics
from grasping.robot.profile import Profile

LEAST_VIEWS = 8
_LEAST_SIGHTINGS = 3  # of a tag, for its place to be solved
_FREE, _HELD, _FIXED = 0.5, 0.004, 1e-7  # standard deviations of the priors, in metres or radians
_TAG, _FOCAL, _OFFSET = (0.01, 0.1), 0.05, 0.02
MOVED_M = 0.15  # no arm is bolted on so far off: it is the camera that stands elsewhere
_WORST_PX = 3.0
_WORTH = 12.0  # how far χ² must fall, for each joint, before the encoders are blamed


@dataclass(frozen=True)
class Findings:
    """`tags` has `link_T_tag` for those that were seen enough. The errors are the corners' RMS, in pixels.

    With no tags, those are 0. `residual_m` is then the RMS by which depth is left unexplained, and `uncertainty_m` one
    standard error of the arm's place in the camera.
    """

    correction: Correction
    tags: dict[int, Array]
    views: int
    before_px: float
    after_px: float
    residual_m: float | None = None
    uncertainty_m: float | None = None


def solve_calibration(views: Sequence[View], profile: Profile) -> Findings:
    views = [view for view in views if view.tags]
    if len(views) < LEAST_VIEWS:
        raise TaskFailed(Reason.HAND_NOT_SEEN, f"A tag showed in only {len(views)} poses, and {LEAST_VIEWS} are needed")
    problem = _Problem(views, profile)
    before = problem.error_px(np.zeros(problem.size))
    x, cost = problem.fit(np.zeros(problem.size), moved=False)
    if problem.error_px(x) > _WORST_PX or length(x[:3]) > MOVED_M:
        x, cost = min((problem.fit(start, moved=True) for start in problem.starts()), key=lambda fit: fit[1])
    closer, lower = problem.fit(x, moved=length(x[6:9]) > MOVED_M / 2, offsets=True)
    noise = max(1.0, (problem.error_px(closer) / CORNER_NOISE_PX) ** 2)
    x = closer if 2 * (cost - lower) > _WORTH * noise * len(profile.arm.joints) else x
    if (after := problem.error_px(x)) > _WORST_PX:
        raise TaskFailed(Reason.HAND_NOT_SEEN, f"No mounts and places explain the tags: they stay {after:.0f} px off")
    correction, tags = problem.unpacked(x)
    return Findings(correction, {number: tags[number] for number in problem.solved}, len(views), before, after)


class _Problem:
    """x holds the arm's mount (6), the camera's (6), the focal length (1), each tag's place (6) and the encoders."""

    def __init__(self, views: Sequence[View], profile: Profile) -> None:
        self._views, self._profile, self._kinematics = views, profile, Kinematics(profile)
        self._places = {tag.id: tag.matrix for tag in profile.markers.tags}
        self._corners = tag_corners(profile.markers.size, profile.markers.family)
        counts = Counter(tag.id for view in views for tag in view.tags)
        self.solved = sorted(number for number, count in counts.items() if count >= _LEAST_SIGHTINGS)
        self._rows = [(index, tag) for index, view in enumerate(views) for tag in view.tags if tag.id in self.solved]
        self._pixels = np.array([tag.corners for _, tag in self._rows])
        self._ranges = np.array([tag_depth(tag, views[index].frame.depth) for index, tag in self._rows])
        self.size = 13 + 6 * len(self.solved) + len(profile.arm.joints)

    def unpacked(self, x: Array) -> tuple[Correction, dict[int, Array]]:
        steps = x[13 : 13 + 6 * len(self.solved)].reshape(-1, 6)
        tags = {number: displaced(self._places[number], step) for number, step in zip(self.solved, steps, strict=True)}
        camera = Calibration(float(np.exp(x[12])), displaced(pose(), x[6:12]))
        return Correction(x[:6], x[13 + steps.size :], camera), tags

    def error_px(self, x: Array) -> float:
        return float(np.sqrt(2 * np.mean(np.clip(self._misses(x)[0], -1e3, 1e3) ** 2)))

    def fit(self, start: Array, moved: bool, offsets: bool = False) -> tuple[Array, float]:
        """`moved` gives a shift to the camera instead, and trusts the tags' places less."""
        mounts = [_HELD, _HELD, 10 * _FREE, 10 * _FREE] if moved else [_FREE, _HELD, _HELD, _FREE]
        mounts = [_FIXED, _FIXED, 10 * _FREE, 10 * _FREE] if sees_by_colour(self._profile) else mounts
        tags = np.tile(np.repeat(_TAG, 3), len(self.solved)) * (20 if moved else 1)
        encoders = np.full(len(self._profile.arm.joints), _OFFSET if offsets else _FIXED)
        spread = np.concatenate([np.repeat(mounts, 3), [_FOCAL], tags, encoders])

        def residuals(scaled: Array) -> Array:
            pixels, ranges = self._misses(scaled * spread)
            data = np.append(pixels / CORNER_NOISE_PX, ranges / RANGE_NOISE_M)
            return np.append(data / (1 + (data / 3) ** 2) ** 0.25, scaled)  # an outlier counts only linearly

        found = least_squares(residuals, start / spread, x_scale="jac", max_nfev=40)
        return found.x * spread, float(found.cost)

    def starts(self) -> list[Array]:
        """For a camera that stands quite elsewhere, and a tag that may be glued on turned: from single tags' poses."""
        profile, kinematics = self._profile, self._kinematics
        kinematics.correct(Correction())
        seen = []
        for index, tag in self._rows:
            world_T_camera = kinematics.set(self._views[index].q).camera_pose()
            camera_T_tag = tag_pose(tag, profile.markers.size, kinematics.camera, profile.markers.family)
            seen.append((tag.id, inverse(world_T_camera) @ kinematics.pose(profile.markers.link), camera_T_tag))
        most, starts = Counter(row[0] for row in seen).most_common(1)[0][0], list[Array]()
        for quarter in range(4):
            wrist_T_tag = self._places[most] @ displaced(pose(), np.array([0, 0, 0, 0, 0, quarter * np.pi / 2]))
            camera = _typical([a @ wrist_T_tag @ inverse(b) for number, a, b in seen if number == most])
            tags = [
                _typical([inverse(a) @ camera @ b for id_, a, b in seen if id_ == number]) for number in self.solved
            ]
            steps = [difference(tag, self._places[number]) for number, tag in zip(self.solved, tags, strict=True)]
            parts = np.zeros(6), difference(camera, pose()), np.zeros(1), *steps, np.zeros(len(profile.arm.joints))
            starts.append(np.concatenate(parts))
        return sorted(starts, key=self.error_px)[:2]

    def _misses(self, x: Array) -> tuple[Array, Array]:
        (correction, tags), kinematics, link = self.unpacked(x), self._kinematics, self._profile.markers.link
        kinematics.correct(correction)
        wrists = [inverse(kinematics.set(view.q).camera_pose()) @ kinematics.pose(link) for view in self._views]
        points = np.array([transform(wrists[index] @ tags[tag.id], self._corners) for index, tag in self._rows])
        ranges = points[..., 2].mean(axis=1) - self._ranges
        return (kinematics.camera.project(points) - self._pixels).ravel(), ranges[~np.isnan(ranges)]


def _typical(poses: Sequence[Array]) -> Array:
    stack = np.array(poses)
    return pose(np.median(stack[:, :3, 3], axis=0), Rotation.from_matrix(stack[:, :3, :3]).mean().as_matrix())
