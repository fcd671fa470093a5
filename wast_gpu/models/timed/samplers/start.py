"""Where chains start. From a random graph, one chain in four sticks where loss explains everything."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path

from wast_gpu.base.pairs import by_pair, pack, square
from wast_gpu.data.table import LOST, NEVER, PRESENT, UNKNOWN
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.state import State
from wast_gpu.network.prior import default_theta, pair_length_scale
from wast_gpu.network.problem import USUAL_LOSS

MU, NU, INHERITED, PARALLEL, GEOGRAPHY = 0.7, 0.03, 0.1, 0.02, 0.3


def start(problem: Problem, chains: int, rng: np.random.Generator) -> State:
    """(chain,) states, each with a spanning tree of jittered Jaccard distances and weak random edges."""
    arrived = np.isin(problem.cells, (PRESENT, LOST))
    ones, known = arrived.astype(np.float32), (problem.cells != UNKNOWN).astype(np.float32)
    both, seen = ones.T @ ones, ones.T @ known
    apart = by_pair(1.02 - both / np.maximum(seen + seen.T - both, 1)).astype(float)
    return State.concatenate([_one(problem, apart, arrived, rng) for _ in range(chains)])


def _one(problem: Problem, apart: np.ndarray, arrived: np.ndarray, rng: np.random.Generator) -> State:
    nodes, pairs, (a, b) = problem.nodes, problem.pairs, problem.ends
    jittered = apart * rng.lognormal(0, 0.2, pairs) * problem.may_join  # a tree takes 0 for no edge
    tree = minimum_spanning_tree(np.triu(square(jittered))).toarray()
    tree = by_pair(tree + tree.T)
    weak = rng.random(pairs) < problem.may_join / (1 + np.exp(default_theta(nodes, problem.allowed)))
    length = np.where(tree > 0, tree, np.where(weak, rng.uniform(1, 4, pairs), np.inf))
    paths = shortest_path(square(length), directed=False)
    reach = 1.2 * paths[np.isfinite(paths)].max()

    # Choose the unit of time that suits what is fixed, and keep every node within the horizon.
    geography = GEOGRAPHY * (problem.distance is not None)
    unit = problem.length_mean if problem.mu is None else MU / problem.mu
    if problem.horizon is not None:
        unit = min(unit, (problem.horizon - problem.dated) / reach)
    length = length * unit
    if problem.length_max is not None:
        length = np.where(
            np.isfinite(length), np.minimum(length, pair_length_scale(problem, np.array(geography))), np.inf
        )
    guesses = {"mu": MU / unit, "nu": NU / unit, "horizon": reach * unit + problem.dated}
    guesses |= {"inherited": INHERITED, "parallel": PARALLEL}
    values = {
        name: guess if (fixed := getattr(problem, name)) is None else fixed for name, guess in guesses.items()
    }

    never = problem.cells == NEVER
    edges = np.flatnonzero(np.isfinite(length))
    opened = np.zeros((problem.traits, pairs), bool)
    opened[:, edges] = ~(never[:, a[edges]] | never[:, b[edges]])
    return State(
        length=length[None],
        **{name: np.full((1, len(problem.kinds)), values[name], float) for name in ("mu", "nu", "horizon")},
        **{name: np.full(1, values[name], float) for name in ("inherited", "parallel")},
        loss=np.full(1, USUAL_LOSS),
        thinning=np.full(1, geography),
        stretch=np.full(1, geography),
        pattern=pack(opened)[None],
        source=(arrived * rng.random(arrived.shape)).argmax(1)[None].astype(np.int32),
    )
