"""The chance of each row given a draw, with its pattern and source integrated out."""

from collections.abc import Iterator

import numpy as np
from scipy.special import exprel

from wast_gpu.base.recording import fewest_ones
from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.simulate import draw_traits
from wast_gpu.models.timed.state import Parameters
from wast_gpu.network.floor import floor, wave_share

WALKS = 4  # per batch, which shares one evaluation of K
RECORDING_ROWS = 2000
_BLOCK_CELLS = 1 << 23


def wave_probability(
    problem: Problem, draw: Parameters, traits: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(row,) independent, unbiased estimates of p_wave for `traits`, which may repeat."""
    estimate = np.empty(len(traits))
    for rows, chance, _ in steered_patterns(problem, draw, traits, rng):
        estimate[rows] = chance
    return estimate


def steered_patterns(
    problem: Problem, draw: Parameters, traits: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Blocks of rows, each with an estimate of p_wave and a pattern, (row, pair). See `compiled.walk`.

    Weighted by its estimate, a pattern is a draw from the posterior of a wave's pattern given its row.
    """
    step = max(_BLOCK_CELLS // problem.nodes**2, 1)
    for kind in range(len(problem.kinds)):
        rows = np.flatnonzero(problem.kind[traits] == kind)
        for start in range(0, len(rows), step):
            block = rows[start : start + step]
            yield block, *_walk(problem, draw, kind, problem.cells[traits[block]], rng)


def _walk(
    problem: Problem, draw: Parameters, kind: int, cells: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    from wast_gpu.models.timed.kernels.compiled.api import score
    from wast_gpu.models.timed.summaries.compiled.walk import Graph, new_work, walk_rows

    count, nodes = cells.shape
    edges = np.flatnonzero(np.isfinite(draw.length))
    ends, length = problem.ends[:, edges], draw.length[edges].astype(float)
    order = np.argsort(ends.ravel(), kind="stable")
    nu, horizon = float(draw.nu[kind]), float(draw.horizon[kind])
    graph = Graph(
        first=np.searchsorted(ends.ravel()[order], np.arange(nodes + 1)),
        edge=np.tile(np.arange(len(edges)), 2)[order],
        neighbour=ends[::-1].ravel()[order],
        length=length,
        strength=np.exp(-draw.mu[kind] * length),
        age=problem.age.astype(float),
        nu=nu,
        horizon=horizon,
    )
    proposal = _source_proposal(cells, nu * horizon)
    marks = (rng.random((count, 1)) + np.arange(WALKS)) / WALKS
    source = (proposal.cumsum(1)[:, None, :-1] <= marks[..., None]).sum(-1)
    weight = 1 / (np.take_along_axis(proposal, source, 1) * nodes * WALKS)
    total, chosen, pattern = np.zeros(count), np.zeros(count, int), np.zeros((count, len(edges)), bool)
    seed = int(rng.integers(2**32))
    walk_rows(cells, graph, new_work(nodes, len(edges)), source, weight, seed, total, chosen, pattern)

    # A row that is known only to be present at its source has I in closed form, so its score gives 1 / K.
    opened = np.zeros((count, problem.pairs), bool)
    opened[:, edges] = pattern
    probe = np.where(np.arange(nodes) == chosen[:, None], PRESENT, UNKNOWN).astype(np.uint8)
    scores, _ = score(probe, draw.length, opened, chosen, nu, horizon, problem.age)
    span = horizon - problem.age[chosen]
    return total * scores / (span * exprel(-nu * span) if horizon < np.inf else 1 / nu), opened


def _source_proposal(cells: np.ndarray, decay: float) -> np.ndarray:
    """(row, node) the chance of starting a walk at each node, given νT."""
    ones, zeros = ((cells == code).sum(1, keepdims=True) for code in (PRESENT, ABSENT))
    loss = np.minimum(1 / (1 + ones), -np.expm1(-decay / 2))
    # However rare loss is, a 0 that the wave has to pass through is as likely a source as a 1.
    bridge = np.minimum(0.15 * (ones - 1) / np.maximum(zeros, 1), 0.2) + 0.005
    weight = np.choose(cells, [loss / 2 + bridge, 1.0, 0.5, 0.5, 0.001])
    return weight / weight.sum(1, keepdims=True)


def recording_probability(
    problem: Problem, draw: Parameters, traits: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(row,) the share of simulated rows that would have been recorded through each trait's known cells.

    It counts one more success than there was, which makes its reciprocal unbiased.
    """
    chance, rule = np.ones(len(traits)), problem.recording
    if not rule.active:
        return chance
    for kind in np.unique(problem.kind[traits]):
        rows = np.flatnonzero(problem.kind[traits] == kind)
        known, index = np.unique(problem.cells[traits[rows]] != UNKNOWN, axis=0, return_inverse=True)
        has = draw_traits(problem, draw, rng, np.full(RECORDING_ROWS, kind)).cells == PRESENT
        ones = has.astype(np.float32) @ known.T.astype(np.float32)
        kept = (ones >= fewest_ones(rule)) & (rule.all_ones | (ones < known.sum(1)))
        chance[rows] = ((kept.sum(0) + 1) / (RECORDING_ROWS + 1))[index.ravel()]
    return chance


def row_probability(
    problem: Problem, draw: Parameters, traits: np.ndarray, batches: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(row,) unbiased estimates of p(D) / P(recorded), each from its own number of `batches` of walks."""
    row = np.repeat(np.arange(len(traits)), batches)
    wave = np.bincount(row, wave_probability(problem, draw, traits[row], rng)) / batches
    chance = wave_share(draw) * wave + floor(problem.cells[traits], draw)
    return chance / recording_probability(problem, draw, traits, rng)
