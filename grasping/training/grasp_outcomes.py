"""Sets out heaps, lets the robot look at them, and tries the grasps that it proposes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from grasping.drivers.sim.arranging import fence, packed, pile
from grasping.drivers.sim.rehearsal import Rehearsal
from grasping.drivers.sim.scene import Scene, SceneObject
from grasping.engine.context import Context
from grasping.engine.running import built, run
from grasping.engine.treefile import read_tree
from grasping.geometry.poses import UP, Array, shifted
from grasping.grasper import Grasper
from grasping.perception.detection.base import ANYTHING
from grasping.perception.scene.search import as_target, find_objects, is_loose
from grasping.planning.grasps.base import Grasp
from grasping.planning.grasps.features import Features
from grasping.planning.grasps.points import TURNS, PointsProposer, Rated
from grasping.planning.grasps.ranker import ANALYTIC, scores
from grasping.planning.motion.ik import solutions, solve_ik
from grasping.robot.loading import load_profile

_CELL = np.array([0.0, 0.1])
_ARRANGEMENTS = ((packed, (0.7, 0.8), 0.14), (pile, (0.8, 1.0), 0.1))
_TRIES_A_THING, _AMONG_BEST = 12, 120
_SERVO_ERROR_M = 0.0015
_APPROACH_M, _LIFTS_M = 0.03, (0.04, 0.16)


@dataclass(frozen=True)
class Heaps:
    """Heap number n is drawn from `seed` and n alone: packed if n is even, and else a pile, each from its own pool."""

    robot: str
    pools: Sequence[Sequence[SceneObject]]
    seed: int

    def outcomes(self, number: int, guide: str | Path) -> tuple[Features, Array]:
        """Of grasps drawn among the best by the ranker `guide`: it is those that a ranker must tell apart."""
        pads, scalars, held = [], [], []
        with self._seen(number, guide) as (context, ratings, rng):
            for rated in ratings:
                best = np.array(rated.distinct(_AMONG_BEST))
                order = best[np.argsort(np.log(np.arange(len(best)) + 3) - 0.8 * rng.gumbel(size=len(best)))]
                for _, (index, outcome) in zip(range(_TRIES_A_THING), _tried(context, rated, order, rng), strict=False):
                    pads.append(rated.features.pads[index])
                    scalars.append(rated.features.scalars[index])
                    held.append(outcome)
        return Features(np.array(pads), np.array(scalars)), np.array(held, bool)

    def scored(self, number: int, ranker: str | Path) -> Array:
        """A row for each grasp tried: its analytic score, its score by `ranker`, and whether it held."""
        features, held = self.outcomes(number, ANALYTIC)
        return np.column_stack([scores(features, ANALYTIC), scores(features, ranker), held])

    def contest(self, number: int, ranker: str | Path) -> Array:
        """A row for each thing: whether the best grasp within reach holds by the analytic score, and by `ranker`."""
        rows = []
        with self._seen(number, ANALYTIC) as (context, ratings, rng):
            for rated in ratings:
                orders = (np.argsort(-scores(rated.features, each))[:_AMONG_BEST] for each in (ANALYTIC, ranker))
                firsts = [next(_tried(context, rated, order, rng), None) for order in orders]
                rows += [[bool(first and first[1]) for first in firsts]] * any(firsts)
        return np.array(rows, bool).reshape(-1, 2)

    @contextmanager
    def _seen(self, number: int, ranker: str | Path) -> Iterator[tuple[Context, list[Rated], np.random.Generator]]:
        rng, (arrange, scale, square) = np.random.default_rng([self.seed, number]), _ARRANGEMENTS[number % 2]
        objects = arrange(self.pools[number % len(self.pools)], int(rng.integers(2, 7)), scale, _CELL, square, rng)
        scene = Scene(objects=(*objects, *[fence(_CELL)] * (arrange is pile)))
        world = Rehearsal(load_profile(self.robot), scene, int(rng.integers(2**31)))
        with Grasper(self.robot, driver=world, lock_base=True) as robot:
            context, proposer, ratings = robot.context, PointsProposer(), []
            proposer.ranker = ranker
            with built(read_tree("grasp", "Survey"), context, {}) as root:
                failure = run(root, context, 30.0)
            if (seen := context.scene) and seen.supports and not failure:
                for thing in find_objects(ANYTHING, seen, context.detector):
                    if is_loose(thing, context.collisions().kinematics):
                        proposer.note_obstacles(context.around(as_target(thing, seen, context.detector)))
                        ratings.append(proposer.rate(thing, context.hand))
            yield context, [rated for rated in ratings if len(rated.found)], rng


def right_order(scored: Array, held: Array) -> float | None:
    """The share of pairs, of a grasp that held and one that did not, in which the first has the higher score."""
    good, bad = int(held.sum()), int((~held).sum())
    return float((rankdata(scored)[held].sum() - good * (good + 1) / 2) / (good * bad)) if good and bad else None


def _tried(context: Context, rated: Rated, order: Array, rng: np.random.Generator) -> Iterator[tuple[int, bool]]:
    """Those that the arm can make, each with whether it held."""
    assert isinstance(context.driver, Rehearsal)
    for index in order:
        grasp = rated.grasp(index)
        if way := _way(context, grasp, rng.normal(0, _SERVO_ERROR_M, 3)):
            yield int(index), context.driver.holds(way[0], way[1], way[2:], grasp.closure or 0.0)


def _way(context: Context, grasp: Grasp, error: Array) -> list[Array] | None:
    """Configurations just before the grasp, at it, and along the lift."""
    collisions, obstacles, closure = context.collisions(), context.obstacles(), grasp.closure or 0.0
    for turn in TURNS:
        goal = shifted(grasp.world_T_tool @ turn, error)
        for at in solutions(collisions.kinematics, goal, context.senses.q, 0):
            moves = [-_APPROACH_M * grasp.approach, *(UP * rise for rise in _LIFTS_M)]
            others = [solve_ik(collisions.kinematics, shifted(goal, move), at) for move in moves]
            near = [q for q in others if q is not None and np.abs(q - at).max() < 1.0]
            is_clear = collisions.clearance(at, closure, obstacles, "links") > 0
            if len(near) == len(moves) and is_clear and not collisions.touches_itself(at, closure):
                return [near[0], at, *near[1:]]
    return None
