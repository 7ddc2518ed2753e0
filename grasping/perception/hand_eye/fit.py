"""Fits an arm's model to the depth of several frames at once, and judges the fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
import trimesh
from scipy.spatial import KDTree

from grasping.errors import Reason, TaskFailed
from grasping.geometry.camera import Intrinsics
from grasping.geometry.poses import Array, difference, inverse, pose, rotation, transform
from grasping.geometry.raycasting import Raycaster
from grasping.perception.hand_eye.motion import moved
from grasping.perception.hand_eye.search import apart, rough_poses

_CANDIDATES, _SAMPLES, _LEAST_POINTS = 6, 3000, 150
_COARSE_M, _FINE_M = (0.04, 0.03, 0.02, 0.015, 0.01, 0.01), (0.01, 0.008, *[0.006] * 6)
_AGREES_M, _BEHIND_M = 0.015, 0.04
_PATCH_M = 0.06  # depth errs alike over so much of the arm, so its pixels are not independent
_LEAST_AGREEING, _LEAST_EXPLAINED, _MOST_SEEN_THROUGH = 0.55, 0.25, 0.15
_MOST_DOUBT_M, _RIVAL_SHARE = 0.015, 0.9


@dataclass(frozen=True)
class Agreement:
    """Shares of the model's pixels: where depth `agrees`, and where it sees `through`; and of what moved."""

    agrees: float
    through: float
    explains: float
    residual: float

    @property
    def merit(self) -> float:
        return (self.agrees - self.through) * self.explains


@dataclass(frozen=True)
class Placement:
    """`doubt` is the standard error of the camera's position and turn, and `arm_doubt` that of the arm's worst point.

    Both include what would change if the depth were shortened by the share `depth_excess`, as the arm's size suggests.
    """

    base_T_camera: Array
    residual: float
    doubt: tuple[float, float]
    arm_doubt: float
    depth_excess: float
    frames: list[Agreement]


class Sighting:
    """One frame, with the model at its joint angles."""

    def __init__(self, surface: trimesh.Trimesh, depth: Array, mask: Array, camera: Intrinsics) -> None:
        self._caster, self._depth, self._camera = Raycaster(surface.vertices, surface.faces), depth, camera
        self.model = np.asarray(trimesh.sample.sample_surface(surface, _SAMPLES, seed=0)[0])
        pixels = np.argwhere(mask)[:, ::-1]
        pixels = pixels[:: len(pixels) // _SAMPLES + 1]
        self.moved = camera.rays(pixels) * depth[pixels[:, 1], pixels[:, 0], None]

    def rendered(self, base_T_camera: Array, stride: int) -> tuple[Array, Array, Array, Array]:
        """Over a window around the model: the rays, the measured depth, and the model's depth and normals."""
        camera, pixels = self._camera, self._camera.project(transform(inverse(base_T_camera), self.model))
        margin, size = 4 * stride, (camera.width, camera.height)
        low, high = (np.clip(each, 0, size).astype(int) for each in (pixels.min(0) - margin, pixels.max(0) + margin))
        low = np.minimum(low, np.subtract(size, 2 * stride))
        grid = np.stack(np.meshgrid(*map(np.arange, low, np.maximum(high, low + 2 * stride), [stride] * 2)), axis=-1)
        rays = camera.rays(grid)
        depths, normals = self._caster.cast(base_T_camera[:3, 3], rays.reshape(-1, 3) @ base_T_camera[:3, :3].T)
        return (
            rays,
            self._depth[grid[..., 1], grid[..., 0]],
            depths.reshape(grid.shape[:2]),
            normals.reshape(rays.shape),
        )

    def outline(self, base_T_camera: Array) -> Array:
        """The model's mask."""
        rays = self._camera.rays(np.indices(self._depth.shape[::-1]).T).reshape(-1, 3)
        return np.isfinite(self._caster.cast(base_T_camera[:3, 3], rays @ base_T_camera[:3, :3].T)[0]).reshape(
            self._depth.shape
        )

    def pairs(self, base_T_camera: Array, stride: int, reach: float) -> Array:
        """Rows of a measured point, the model's normal near it, and its distance along that, in the base's frame."""
        rays, measured, depths, normals = self.rendered(base_T_camera, stride)
        if not (shown := np.isfinite(depths)).any():
            return np.zeros((0, 7))
        inner = (cv2.erode(shown.astype(np.uint8), np.ones((3, 3))) > 0) & (measured > 0)
        points = transform(base_T_camera, np.vstack([rays[inner] * measured[inner, None], self.moved]))
        model = transform(base_T_camera, rays[shown] * depths[shown, None])
        gaps, nearest = KDTree(model).query(points, distance_upper_bound=reach)
        points, nearest = points[np.isfinite(gaps)], nearest[np.isfinite(gaps)]
        normals = normals[shown][nearest]
        return np.column_stack([points, normals, np.sum((points - model[nearest]) * normals, axis=1)])

    def agreement(self, base_T_camera: Array, stride: int) -> Agreement:
        rays, measured, depths, normals = self.rendered(base_T_camera, stride)
        shown = np.isfinite(depths)
        inner = (cv2.erode(shown.astype(np.uint8), np.ones((3, 3))) > 0) & (measured > 0)
        if not inner.any():
            return Agreement(0.0, 0.0, 0.0, 0.0)
        behind = measured[inner] - depths[inner]
        misses = np.abs(behind * np.sum((rays[inner] @ base_T_camera[:3, :3].T) * normals[inner], axis=1))
        agrees = (misses < _AGREES_M) & (np.abs(behind) < _BEHIND_M)
        gaps = KDTree(rays[shown] * depths[shown, None]).query(self.moved, distance_upper_bound=2 * _AGREES_M)[0]
        residual = float(np.sqrt(np.mean(misses[np.abs(behind) < _BEHIND_M] ** 2))) if agrees.any() else _BEHIND_M
        explains = float(np.isfinite(gaps).mean()) if len(gaps) else 0.0
        return Agreement(float(agrees.mean()), float(np.mean(behind > _BEHIND_M)), explains, residual)


def sightings(
    surfaces: Sequence[trimesh.Trimesh], images: Sequence[Array], depths: Sequence[Array], camera: Intrinsics
) -> list[Sighting]:
    return [Sighting(*row, camera) for row in zip(surfaces, depths, moved(images, depths), strict=True)]


def place_camera(
    frames: Sequence[Sighting], camera: Intrinsics, names: Sequence[str], guess: Array | None = None
) -> Placement:
    """Raises `TaskFailed` if the arm does not show, or its poses leave the answer open. A `guess` may be far off."""
    size = float(np.linalg.norm(np.ptp(frames[0].model, axis=0)))
    travels = [_travels(each, frames) for each in frames]
    travelled = [each.model[travel > 0.02 * size] for each, travel in zip(frames, travels, strict=True)]
    if np.mean([len(each) for each in travelled]) < 0.15 * _SAMPLES:
        raise TaskFailed(Reason.UNDETERMINED, "By its joint angles, the arm hardly moves between the frames")
    seen = np.vstack([each.moved for each in frames])
    if sum(len(each.moved) >= _LEAST_POINTS for each in frames) < 2:
        raise TaskFailed(Reason.ARM_NOT_SEEN, "Nothing in the images moves from frame to frame")
    fine = max(1, round(0.003 * size * camera.fx / np.median(seen[:, 2])))  # so that pixels are some 3 mm of a 1 m arm
    starts = rough_poses([each.moved for each in frames], travelled, size, _CANDIDATES)
    # The image may show only the arm's end, which is the part that travels furthest.
    ends = [each.model[travel >= np.quantile(travel, 0.65)] for each, travel in zip(frames, travels, strict=True)]
    starts += rough_poses([each.moved for each in frames], ends, size / 2, _CANDIDATES // 2)
    starts += [] if guess is None else [_refined(frames[:8], guess, 3 * fine, _COARSE_M)]
    fits = [_refined(frames[:8], start, 3 * fine, _COARSE_M) for start in starts]
    merits = [np.mean([each.agreement(fit, 3 * fine).merit for each in frames[:8]]) for fit in fits]
    best = _refined(frames, fits[int(np.argmax(merits))], fine, _FINE_M)
    agreements = [each.agreement(best, 2 * fine) for each in frames]
    _require_agreement(agreements, names)
    on_arm = transform(inverse(best), np.vstack(travelled))
    rivals = [
        apart(fit, best, on_arm) for fit, merit in zip(fits, merits, strict=True) if merit > _RIVAL_SHARE * max(merits)
    ]
    pairs = [each.pairs(best, fine, 4 * _FINE_M[-1]) for each in frames]
    steps, (excess, rescaled) = _doubts(pairs), _if_rescaled(np.vstack(pairs), best[:3, 3])
    if (worst := max(_on_arm(steps, frames), max(rivals) / 2)) > _MOST_DOUBT_M:
        raise TaskFailed(Reason.UNDETERMINED, f"These poses leave the arm's place open by {1e3 * min(worst, 9):.0f} mm")
    residual = float(np.sqrt(np.mean([each.residual**2 for each in agreements])))
    steps = np.vstack([steps, rescaled])
    moves = np.array([difference(_stepped(best, step), best) for step in steps])
    doubt = float(np.linalg.norm(moves[:, :3])), float(np.linalg.norm(moves[:, 3:]))
    return Placement(best, residual, doubt, _on_arm(steps, frames), excess, agreements)


def _travels(frame: Sighting, frames: Sequence[Sighting]) -> Array:
    """How far each of the model's points is, at most, from the model in another frame."""
    return np.asarray(np.max([KDTree(other.model).query(frame.model, eps=0.5)[0] for other in frames[:8]], axis=0))


def _require_agreement(agreements: Sequence[Agreement], names: Sequence[str]) -> None:
    shown = [(name, each) for name, each in zip(names, agreements, strict=True) if each.residual]
    wrong = [name for name, each in shown if each.through > _MOST_SEEN_THROUGH]
    agrees, explains = (np.mean([getattr(each, key) for each in agreements]) for key in ("agrees", "explains"))
    if agrees < _LEAST_AGREEING or explains < _LEAST_EXPLAINED or 2 * len(wrong) > len(shown):
        shares = f"At best {agrees:.0%} of it lies on the depth, and it explains {explains:.0%} of what moves"
        raise TaskFailed(Reason.ARM_NOT_SEEN, f"The URDF's arm fits nowhere in the images. {shares}")
    if wrong:
        raise TaskFailed(Reason.ARM_NOT_SEEN, f"In frame {' and '.join(wrong)}, the arm is not where its angles put it")


def _equations(pairs: Array, scale: float) -> tuple[Array, Array]:
    """Gauss-Newton's, with Cauchy weights, for a shift and a turn about the base's origin."""
    slopes = np.column_stack([pairs[:, 3:6], np.cross(pairs[:, :3], pairs[:, 3:6])])
    weighted = slopes.T / (1 + (pairs[:, 6] / scale) ** 2)
    return weighted @ slopes + 1e-6 * np.eye(6), weighted @ pairs[:, 6]


def _stepped(base_T_camera: Array, step: Array) -> Array:
    return np.asarray(pose(step[:3], rotation(step[3:])) @ base_T_camera)


def _refined(frames: Sequence[Sighting], base_T_camera: Array, stride: int, scales: Sequence[float]) -> Array:
    """Point-to-plane ICP, against the side of the model that the camera sees."""
    for scale in scales:
        pairs = np.vstack([each.pairs(base_T_camera, stride, 4 * scale) for each in frames])
        base_T_camera = _stepped(base_T_camera, -np.linalg.solve(*_equations(pairs, scale)))
    return base_T_camera


def _doubts(pairs: Sequence[Array]) -> Array:
    """Steps of one standard error each: from the depth's scatter, and from leaving out each frame in turn."""
    matrices, vectors = map(np.array, zip(*(_equations(each, _FINE_M[-1]) for each in pairs), strict=True))
    steps = np.linalg.solve(matrices.sum(axis=0) - matrices, (vectors - vectors.sum(axis=0))[..., None])[..., 0]
    patches = sum(len(np.unique(each[:, :3] // _PATCH_M, axis=0)) for each in pairs)
    misses = np.concatenate([each[:, 6] for each in pairs])
    covariance = np.linalg.inv(matrices.sum(axis=0)) * np.mean(misses**2) * len(misses) / patches
    covariance += np.cov(steps.T, bias=True) * (len(pairs) - 1)
    return np.linalg.cholesky(covariance + 1e-14 * np.eye(6)).T


def _if_rescaled(pairs: Array, eye: Array) -> tuple[float, Array]:
    """By what share the arm's known size says that depth is too long, and the step that correcting it would give."""
    along = np.sum((pairs[:, :3] - eye) * pairs[:, 3:6], axis=1)
    slopes = np.column_stack([pairs[:, 3:6], np.cross(pairs[:, :3], pairs[:, 3:6]), along])
    roots = (1 + (pairs[:, 6] / _AGREES_M) ** 2) ** -0.5
    step = np.linalg.lstsq(slopes * roots[:, None], -pairs[:, 6] * roots)[0]
    return -float(step[6]), step[:6]


def _on_arm(steps: Array, frames: Sequence[Sighting]) -> float:
    """The root of the sum of squares of what the steps do to the model's worst point."""
    points = np.vstack([each.model[::20] for each in frames])
    return float(np.sqrt(sum(np.sum((step[:3] + np.cross(step[3:], points)) ** 2, axis=1) for step in steps)).max())
