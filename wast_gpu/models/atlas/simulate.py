"""Parameters from the prior, and traits from parameters."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wast_gpu.data.table import ABSENT, LOST, NEVER, PRESENT, UNKNOWN
from wast_gpu.models.atlas.problem import CLASSES, LEVEL, MIDDLE, PRIORS, SLOPE, Problem
from wast_gpu.models.atlas.state import Parameters

_BATCH_CELLS = 1 << 18


@dataclass(eq=False)
class Traits:
    """Simulated traits, with all that lies behind their cells."""

    cells: np.ndarray  # (trait, node)
    grade: np.ndarray  # (trait,)
    source: np.ndarray  # (trait, node) booleans
    reach: np.ndarray  # (trait, node) booleans
    opened: np.ndarray  # (trait, edge) booleans, false outside the reach


def draw_parameters(problem: Problem, rng: np.random.Generator, count: int) -> Parameters:
    """(count,) draws from the prior."""
    level = rng.normal(*LEVEL, count)
    slope = rng.normal(*SLOPE, count)
    log_rate = rng.normal(level[:, None] + slope[:, None] * problem.remoteness, problem.spread)
    alone = np.tile(np.eye(CLASSES)[MIDDLE], (count, 1))
    numbers = {
        name: prior.draw(rng, (count,)) if name in problem.priors else np.full(count, getattr(problem, name))
        for name, prior in PRIORS.items()
    }
    shares = rng.dirichlet(np.ones(CLASSES), count) if problem.classes else alone
    return Parameters(length=np.exp(log_rate), shares=shares, level=level, slope=slope, **numbers)


def components(ends: np.ndarray, nodes: int, opened: np.ndarray) -> np.ndarray:
    """(pattern, node) a number for each node's component, from (pattern, edge) booleans.

    No two patterns share a number.
    """
    pattern, edge = np.nonzero(opened)
    size = len(opened) * nodes
    graph = coo_array((np.ones(len(edge), bool), tuple(ends[:, edge] + pattern * nodes)), (size, size))
    return connected_components(graph, directed=False)[1].reshape(-1, nodes)


def simulate_traits(
    problem: Problem,
    parameters: Parameters,
    rng: np.random.Generator,
    unknown: np.ndarray | None = None,
    marked: np.ndarray | bool = False,
) -> Traits:
    """As many traits as the problem has, from one draw.

    unknown: (trait, node) the cells to hide. By default they are the problem's own.
    marked: where a 0 is told apart as L or N.
    """
    size = max(_BATCH_CELLS // problem.nodes, 1)
    counts = np.diff([*range(0, problem.traits, size), problem.traits])
    batches = [vars(_batch(problem, parameters, rng, count)) for count in counts]
    traits = Traits(**{name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]})
    told_apart = marked & (traits.cells == ABSENT)
    traits.cells[told_apart] = np.where(traits.reach[told_apart], LOST, NEVER)
    traits.cells[problem.cells == UNKNOWN if unknown is None else unknown] = UNKNOWN
    return traits


def _batch(problem: Problem, parameters: Parameters, rng: np.random.Generator, count: int) -> Traits:
    nodes = problem.nodes
    grade = rng.choice(CLASSES, count, p=parameters.shares / parameters.shares.sum())
    opened = rng.random((count, problem.edges)) < parameters.strength_by_class()[grade]
    source = _at_least_one(np.full((count, nodes), -np.expm1(-parameters.sources / nodes)), rng)
    label = components(problem.ends, nodes, opened)
    reach = np.isin(label, label[source])
    ones = _at_least_one(np.where(reach, 1 - parameters.missed, parameters.stray), rng)
    cells = np.where(ones, PRESENT, ABSENT).astype(np.uint8)
    return Traits(cells, grade, source, reach, opened & reach[:, problem.ends[0]])


def _at_least_one(chance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(row, node) coins with these chances, given that each row has a success. The first is drawn first."""
    with np.errstate(divide="ignore"):
        by_now = -np.expm1(np.log1p(-chance).cumsum(1))
    first = (by_now > rng.random((len(chance), 1)) * by_now[:, -1:]).argmax(1)[:, None]
    node = np.arange(chance.shape[1])
    return (node == first) | ((node > first) & (rng.random(chance.shape) < chance))
