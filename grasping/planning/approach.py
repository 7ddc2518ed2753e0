"""The best approach to an object when only the hand is known, and not the arm that carries it."""

import numpy as np
from scipy.spatial import KDTree

from grasping.geometry.poses import Array, transform, unit
from grasping.geometry.shape import Shape
from grasping.planning.candidates import Grasp, candidates
from grasping.planning.hand import Hand


def free_approach(shape: Shape, hand: Hand, points: Array, eye: Array) -> Grasp | None:
    """A good grasp that comes from the side of `eye` and passes the other `points` widely. It may be too wide."""
    away = unit((shape.base - eye) * (1, 1, 0) + 1e-9)
    others = KDTree(points[KDTree(shape.solid).query(points)[0] > 0.03])

    def merit(grasp: Grasp) -> float:
        spheres = hand.centres[hand.level(grasp.width + 0.03), ::4]
        swept = np.vstack([transform(grasp.backed_off(back), spheres) for back in (0.0, 0.05, 0.1)])
        room = min(0.04, float(others.query(swept, distance_upper_bound=0.04)[0].min()))
        return grasp.quality + 20 * room + 0.1 * float(grasp.approach @ away) - (grasp.width > hand.max_width)

    return max(candidates(shape, hand, float(np.arctan2(away[1], away[0])))[:150], key=merit, default=None)
