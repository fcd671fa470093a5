"""Draws from the prior, and rows drawn from the model with everything that gave rise to them."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wast_gpu.base.pairs import pack, pair_ends
from wast_gpu.base.redraw import until_recorded
from wast_gpu.data.table import LOST, NEVER, PRESENT, UNKNOWN
from wast_gpu.models.finished.problem import MIDDLE, RESISTANCE, Problem
from wast_gpu.models.finished.state import Parameters, State
from wast_gpu.network.prior import draw_prior
from wast_gpu.network.spread import INHERITED, PARALLEL, WAVE, draw_patterns, inherited_rows, parallel_rows

SCALARS = ("mu", "missed", "stray", "inherited", "parallel", "loss", "thinning", "stretch")

_BLOCK_CELLS = 2**24  # bytes in the patterns of one block of rows


@dataclass(eq=False)
class Traits:
    """Simulated traits. Those that are not waves have a class, a pattern and a uniform source too."""

    cells: np.ndarray  # (trait, node)
    origin: np.ndarray  # (trait,) index into `spread.CLASSES`
    source: np.ndarray  # (trait,)
    grade: np.ndarray  # (trait,) the class, as an index into RESISTANCE
    pattern: np.ndarray  # (trait, ⌈pair / 8⌉), packed as in State
    reach: np.ndarray  # (trait, node) booleans: the source's component in the pattern

    def state(self, parameters: Parameters) -> State:
        """With `cells`, a draw from the joint distribution given the parameters that made these traits."""
        values = {field.name: getattr(parameters, field.name) for field in fields(Parameters)}
        return State(**values, pattern=self.pattern, source=self.source, grade=self.grade)


def draw_parameters(problem: Problem, rng: np.random.Generator, count: int) -> Parameters:
    """(count,) independent draws from the prior. Fixed parameters take their values."""
    values = draw_prior(problem, rng, dict.fromkeys(SCALARS, (count,)))
    classes, nodes, kinds = len(RESISTANCE), problem.nodes, len(problem.kinds)
    shares, births = np.tile(np.eye(classes)[MIDDLE], (count, kinds, 1)), np.full((count, nodes), 1 / nodes)
    if problem.classes:
        shares = rng.dirichlet(np.full(classes, problem.shares_prior), (count, kinds))
    if problem.births:
        births = rng.dirichlet(np.full(nodes, problem.births_prior), count)
    return Parameters(**values, shares=shares, births=births)


def simulate_traits(
    problem: Problem,
    parameters: Parameters,
    rng: np.random.Generator,
    *,
    kind: np.ndarray | None = None,
    unknown: np.ndarray | None = None,
    marked: np.ndarray | bool = False,
) -> Traits:
    """Rows that the problem's recording rule would have kept, from one set of parameters (no leading axis).

    kind: (trait,) types. By default the problem's own, which makes a replicate of its table.
    unknown: (trait, node) cells to hide. By default the problem's own, or none if `kind` is given.
        Unless the rule asks for a known one, a row's only ones may end up hidden.
    marked: where, over (trait, node), a 0 is told apart as L or N.
    """
    if unknown is None:
        unknown = problem.cells == UNKNOWN if kind is None else np.zeros((len(kind), problem.nodes), bool)
    kinds = problem.kind if kind is None else kind
    return until_recorded(
        problem.recording, lambda rows: draw_traits(problem, parameters, rng, kinds[rows]), unknown, marked
    )


def draw_traits(
    problem: Problem, parameters: Parameters, rng: np.random.Generator, kind: np.ndarray
) -> Traits:
    """A trait for each type in `kind`, before any is recorded: whole rows, with every zero as L or N."""
    count, nodes, block = len(kind), problem.nodes, max(1, _BLOCK_CELLS // problem.pairs)
    if count > block:
        parts = [
            vars(draw_traits(problem, parameters, rng, kind[start : start + block]))
            for start in range(0, count, block)
        ]
        return Traits(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})

    origin = np.where(rng.random(count) < parameters.inherited, INHERITED, WAVE)
    origin[rng.random(count) < parameters.parallel] = PARALLEL
    grade = _pick(parameters.shares[kind], rng)
    source = _pick(np.where((origin == WAVE)[:, None], parameters.births, 1.0), rng)
    opened = draw_patterns(parameters.strength_by_class(), grade, rng)
    reach = reaches(opened, source, nodes)
    cells = _shown(reach, float(parameters.missed), float(parameters.stray), rng)
    inherited, parallel = origin == INHERITED, origin == PARALLEL
    cells[inherited] = inherited_rows(rng, inherited.sum(), nodes, float(parameters.loss))
    cells[parallel] = parallel_rows(rng, parallel.sum(), nodes)
    return Traits(cells, origin, source, grade, pack(opened), reach)


def reaches(opened: np.ndarray, source: np.ndarray, nodes: int) -> np.ndarray:
    """(row, node) the component of each source, from opened (row, pair) and source (row,)."""
    row, pair = np.nonzero(opened)
    size = len(source) * nodes
    # All the patterns side by side, as one graph.
    graph = coo_array((np.ones(len(row), bool), tuple(row * nodes + pair_ends(nodes)[:, pair])), (size, size))
    label = connected_components(graph, directed=False)[1].reshape(-1, nodes)
    return label == np.take_along_axis(label, source[:, None], 1)


def _pick(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(row,) a column of each row, in proportion to its weights."""
    running = weights.cumsum(-1)
    return (running[:, :-1] <= rng.random((len(weights), 1)) * running[:, -1:]).sum(-1)


def _shown(reach: np.ndarray, missed: float, stray: float, rng: np.random.Generator) -> np.ndarray:
    """(row, node) cells, given that each row has a 1. Its first 1 is drawn first, so nothing is rejected."""
    chance = np.where(reach, 1 - missed, stray)
    none_before = np.cumprod(np.insert(1 - chance[:, :-1], 0, 1, axis=1), axis=1)
    first, node = _pick(chance * none_before, rng)[:, None], np.arange(reach.shape[1])
    ones = (node == first) | ((node > first) & (rng.random(reach.shape) < chance))
    return np.where(ones, PRESENT, np.where(reach, LOST, NEVER)).astype(np.uint8)
