"""Where chains start: a spanning tree of jittered Jaccard distances, with patterns that follow the rows."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from wast_gpu.base.pairs import by_pair, pair_index, square
from wast_gpu.data.table import ABSENT, LOST, NEVER, PRESENT
from wast_gpu.models.finished.problem import MIDDLE, RESISTANCE, Problem
from wast_gpu.models.finished.state import State
from wast_gpu.models.finished.tuning import jaccard_distance
from wast_gpu.network.prior import pair_length_scale
from wast_gpu.network.problem import USUAL_LOSS

GUESSES = {"missed": 0.03, "stray": 0.01, "inherited": 0.1, "parallel": 0.02}
GEOGRAPHY = 0.3
RATE = 1.5  # an edge's μ d, over its Jaccard distance


def start(problem: Problem, chains: int, rng: np.random.Generator) -> State:
    """(chain,) states, each of which gives every row a chance above 0 if any state does."""
    apart = 0.02 + jaccard_distance(problem)
    return State.concatenate(
        [_one(problem, apart * rng.lognormal(0, 0.2, problem.pairs), rng) for _ in range(chains)]
    )


def _tree(apart: np.ndarray) -> np.ndarray:
    """(node, node) booleans, from (node, node) distances."""
    tree = minimum_spanning_tree(apart).toarray() > 0
    return tree | tree.T


def waves_alone(problem: Problem) -> bool:
    """Whether there may be rows that only a wave to all of their nodes can explain."""
    return problem.parallel == 0 and (problem.stray == 0 or bool((problem.cells == LOST).any()))


def passable(problem: Problem) -> np.ndarray:
    """(trait, node) the cells that a wave may have reached."""
    return ~np.isin(problem.cells, (ABSENT, NEVER) if problem.missed == 0 else NEVER)


def _links(problem: Problem, apart: np.ndarray, arrived: np.ndarray) -> np.ndarray:
    """(pair,) the tree. Where only a wave can explain a row, also what joins the nodes that it must reach."""
    if problem.allowed is not None and waves_alone(problem):
        return problem.allowed
    apart = square(apart * problem.may_join)  # a tree takes 0 for no edge
    linked = by_pair(_tree(apart))
    if waves_alone(problem):
        for row in np.unique(arrived, axis=0):
            nodes = np.flatnonzero(row)
            first, second = np.nonzero(_tree(apart[np.ix_(nodes, nodes)]))
            linked[pair_index(problem.nodes, nodes[first], nodes[second])] = True
    return linked


def _one(problem: Problem, apart: np.ndarray, rng: np.random.Generator) -> State:
    cells, classes = problem.cells, len(RESISTANCE)
    arrived = np.isin(cells, (PRESENT, LOST))
    edges = np.flatnonzero(_links(problem, apart, arrived))
    mu = 1 / problem.length_mean if problem.mu is None else problem.mu
    geography = GEOGRAPHY * (problem.distance is not None)
    length = np.full(problem.pairs, np.inf)
    length[edges] = RATE * apart[edges] / mu
    if problem.length_max is not None:
        length[edges] = np.minimum(length, 0.9 * pair_length_scale(problem, np.array(geography)))[edges]

    pattern = np.zeros((problem.traits, (problem.pairs + 7) // 8), np.uint8)
    # Along routes, the only way between two ones may lead through a place that missed the trait.
    detours = problem.allowed is not None and waves_alone(problem)
    crossed = passable(problem) if detours else ~np.isin(cells, (ABSENT, NEVER))
    for pair, (a, b) in zip(edges, problem.ends.T[edges], strict=True):
        pattern[:, pair >> 3] |= (crossed[:, a] & crossed[:, b]).astype(np.uint8) << np.uint8(pair & 7)

    shares = np.full(classes, 1 / classes) if problem.classes else np.eye(classes)[MIDDLE]
    scalars = {
        name: guess if (fixed := getattr(problem, name)) is None else fixed for name, guess in GUESSES.items()
    }
    scalars |= {"mu": mu, "loss": USUAL_LOSS, "thinning": geography, "stretch": geography}
    return State(
        length=length[None],
        **{name: np.full(1, value, float) for name, value in scalars.items()},
        shares=np.tile(shares, (1, len(problem.kinds), 1)),
        births=np.full((1, problem.nodes), 1 / problem.nodes),
        pattern=pattern[None],
        source=(arrived * rng.random(arrived.shape)).argmax(1)[None].astype(np.int32),
        grade=rng.choice(classes, (1, problem.traits), p=shares).astype(np.int8),
    )
