"""Rows drawn from the model, with everything that gave rise to them."""

from dataclasses import dataclass, fields

import numpy as np

from wast_gpu.base.pairs import pack
from wast_gpu.base.redraw import until_recorded
from wast_gpu.data.table import LOST, NEVER, UNKNOWN
from wast_gpu.errors import InputError
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.state import Parameters, State
from wast_gpu.network.prior import draw_prior
from wast_gpu.network.spread import (
    INHERITED,
    PARALLEL,
    WAVE,
    arrivals,
    draw_patterns,
    inherited_rows,
    parallel_rows,
)

_BLOCK_CELLS = 2**22  # numbers in the largest array of one block of rows


@dataclass(eq=False)
class Traits:
    """Simulated traits. Those that are not waves have a source and a pattern too, from the prior."""

    cells: np.ndarray  # (trait, node)
    origin: np.ndarray  # (trait,) index into CLASSES
    source: np.ndarray  # (trait,)
    second_source: np.ndarray  # (trait,) -1 unless the trait was born twice
    pattern: np.ndarray  # (trait, ⌈pair / 8⌉), packed as in State
    age: np.ndarray  # (trait,) NaN unless the trait is a wave

    def state(self, parameters: Parameters) -> State:
        """With `cells`, a draw from the joint distribution given the parameters that made these traits."""
        values = {field.name: getattr(parameters, field.name) for field in fields(Parameters)}
        return State(**values, pattern=self.pattern, source=self.source)


def draw_parameters(problem: Problem, rng: np.random.Generator, count: int) -> Parameters:
    """(count,) independent draws from the prior. Fixed parameters take their values."""
    shapes = dict.fromkeys(("inherited", "parallel", "loss", "thinning", "stretch"), (count,))
    rates = dict.fromkeys(("mu", "nu", "horizon"), (count, len(problem.kinds)))
    return Parameters(**draw_prior(problem, rng, {**shapes, **rates}))


def simulate_traits(
    problem: Problem,
    parameters: Parameters,
    rng: np.random.Generator,
    *,
    kind: np.ndarray | None = None,
    unknown: np.ndarray | None = None,
    marked: np.ndarray | bool = False,
    two_sources: float = 0.0,
) -> Traits:
    """Rows that the problem's recording rule would have kept, from one set of parameters (no leading axis).

    kind: (trait,) types. By default the problem's own, which makes a replicate of its table.
    unknown: (trait, node) cells to hide. By default the problem's own, or none if `kind` is given.
        Unless the rule asks for a known one, a row's only ones may end up hidden.
    marked: where, over (trait, node), a 0 is told apart as L or N.
    two_sources: the share of waves that are the union of two, born apart. The model leaves these out.
    """
    if unknown is None:
        unknown = problem.cells == UNKNOWN if kind is None else np.zeros((len(kind), problem.nodes), bool)
    kind = problem.kind if kind is None else kind

    def draw(rows: np.ndarray) -> Traits:
        return draw_traits(problem, parameters, rng, kind[rows], two_sources)

    return until_recorded(problem.recording, draw, unknown, marked)


def draw_traits(
    problem: Problem,
    parameters: Parameters,
    rng: np.random.Generator,
    kind: np.ndarray,
    two_sources: float = 0.0,
) -> Traits:
    """A trait for each type in `kind`, before any is recorded: whole rows, with every zero as L or N."""
    block = max(1, _BLOCK_CELLS // problem.nodes**2)
    if len(kind) > block:
        parts = [
            vars(draw_traits(problem, parameters, rng, kind[start : start + block], two_sources))
            for start in range(0, len(kind), block)
        ]
        return Traits(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})

    count, nodes = len(kind), problem.nodes
    source = rng.integers(nodes, size=count)
    opened, age, cells = _waves(problem, parameters, rng, kind, source)
    origin = np.where(rng.random(count) < parameters.inherited, INHERITED, WAVE)
    origin[rng.random(count) < parameters.parallel] = PARALLEL
    age[origin != WAVE] = np.nan
    cells[origin == INHERITED] = inherited_rows(
        rng, (origin == INHERITED).sum(), nodes, float(parameters.loss)
    )
    cells[origin == PARALLEL] = parallel_rows(rng, (origin == PARALLEL).sum(), nodes)

    second = np.full(count, -1)
    twice = np.flatnonzero((origin == WAVE) & (rng.random(count) < two_sources))
    if len(twice):
        second[twice] = (source[twice] + rng.integers(1, nodes, len(twice))) % nodes
        # The codes run PRESENT < LOST < NEVER, so the least of two is their union.
        cells[twice] = np.minimum(
            cells[twice], _waves(problem, parameters, rng, kind[twice], second[twice])[2]
        )
    return Traits(cells, origin, source, second, pack(opened), age)


def _waves(
    problem: Problem, parameters: Parameters, rng: np.random.Generator, kind: np.ndarray, source: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Patterns, ages and cells of waves from the given sources."""
    opened = draw_patterns(parameters.strength_by_kind(), kind, rng)
    arrival = arrivals(parameters.length, opened, source, problem.nodes) + problem.age
    age, present = _survivors(rng, arrival, parameters.nu[kind], parameters.horizon[kind])
    cells = np.where(present, 1, np.where(age[:, None] > arrival, LOST, NEVER))
    return opened, age, cells.astype(np.uint8)


def _survivors(
    rng: np.random.Generator, arrival: np.ndarray, nu: np.ndarray, horizon: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Ages (row,) and presences (row, node), given that some node has the trait.

    Both ways of drawing them are exact, and a row uses the one that rejects less. One draws the age
    uniformly and rejects an empty row. The other, Karp and Luby's, also serves T = ∞: it picks a node in
    proportion to ∫ a_j, draws the age and the rest given that this node has the trait, and accepts with
    1 / (number of ones).
    """
    first = arrival.min(-1)
    with np.errstate(invalid="ignore"):  # inf - inf, which fmax turns into 0
        lost_by_horizon = -np.expm1(-nu[:, None] * np.fmax(horizon[:, None] - arrival, 0))
    mass = lost_by_horizon.cumsum(-1)
    if not (mass[:, -1] > 0).all():
        raise InputError("No trait can be recorded: the horizon must be greater than every node's age.")
    by_union = mass[:, -1] / nu < horizon - first

    age, present = np.empty(len(arrival)), np.empty(arrival.shape, bool)
    rows = np.arange(len(arrival))
    while len(rows):
        union = by_union[rows]
        pick, when, accept = rng.random((3, len(rows)))
        node = (mass[rows] <= (pick * mass[rows, -1])[:, None]).sum(-1)
        age[rows] = np.where(
            union,
            arrival[rows, node] - np.log1p(-when * lost_by_horizon[rows, node]) / nu[rows],
            first[rows] + when * (horizon[rows] - first[rows]),
        )
        held = age[rows, None] - arrival[rows]
        has = (held > 0) & (rng.exponential(size=held.shape) > nu[rows, None] * held)
        has[union, node[union]] = True
        present[rows] = has
        ones = has.sum(-1)
        rows = rows[np.where(union, accept * ones >= 1, ones == 0)]
    return age, present
