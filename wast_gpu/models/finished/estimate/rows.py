"""The probability of rows under one draw, whether or not the fit has seen them."""

import numpy as np

from wast_gpu.base.recording import fewest_ones
from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.models.finished.estimate.particle import estimate_rows
from wast_gpu.models.finished.estimate.work import IMPOSSIBLE, WIDEST_GAIN, Graph, new_work
from wast_gpu.models.finished.problem import RESISTANCE, Problem
from wast_gpu.models.finished.simulate import draw_traits
from wast_gpu.models.finished.state import Parameters
from wast_gpu.network.floor import log_terms, wave_share
from wast_gpu.stats.spacing import spaced

RECORDING_ROWS = 1000


def log_row_probability(
    problem: Problem, draw: Parameters, traits: np.ndarray, batches: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(row,) logs of unbiased estimates of p(D) / P(recorded) for `traits`, each from its own `batches`."""
    wave = log_wave_probability(problem, draw, traits, batches, rng)
    return log_whole_probability(problem, draw, traits, wave, rng)


def log_whole_probability(
    problem: Problem, draw: Parameters, traits: np.ndarray, wave: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(row,) log p(D) / P(recorded), from (row,) log p_wave."""
    with np.errstate(divide="ignore"):
        wave = np.log(wave_share(draw)) + wave
    floor = np.logaddexp(*log_terms(problem.cells[traits], draw))
    return np.logaddexp(wave, floor) - np.log(_recorded(problem, draw, traits, rng))


def without_stand_in(logs: np.ndarray) -> np.ndarray:
    """-inf where an estimate rests on an IMPOSSIBLE cell."""
    return np.where(logs > IMPOSSIBLE / 2, logs, -np.inf)


def row_cost(problem: Problem, draws: Parameters) -> float:
    """The work of one batch, which is a particle of each class, in the unit of `Model.row_cost`."""
    return float(max(np.isfinite(spaced(draws, 16).length).sum(-1).mean() + problem.nodes, 20) / 110)


def log_wave_probability(
    problem: Problem, draw: Parameters, traits: np.ndarray, particles: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(row,) logs of independent, unbiased estimates of p_wave, from that many `particles` of each class."""
    graph, out = graph_of(problem, draw), np.empty(len(traits))
    estimate_rows(
        np.ascontiguousarray(problem.cells[traits], np.uint8),
        np.ascontiguousarray(draw.shares[problem.kind[traits]], float),
        np.broadcast_to(particles, out.shape).astype(np.int64),
        graph,
        new_work(problem.nodes, graph.ends.shape[1]),
        int(rng.integers(2**63)),
        out,
    )
    return without_stand_in(out)


def graph_of(problem: Problem, draw: Parameters) -> Graph:
    nodes, missed, stray = problem.nodes, float(draw.missed), float(draw.stray)
    edges = np.flatnonzero(np.isfinite(draw.length))
    ends = np.ascontiguousarray(problem.ends[:, edges], np.int64)
    order, size = np.argsort(ends.ravel(), kind="stable"), np.arange(nodes + 1)
    # In the order of the cells' codes: 0, 1, ?, L and N.
    chances = [(missed, 1 - missed, 1, missed, 0), (1 - stray, stray, 1, 0, 1 - stray)]
    with np.errstate(divide="ignore"):
        log_inside, log_outside = np.maximum(np.log(chances), IMPOSSIBLE)
    widest = np.log(WIDEST_GAIN)
    return Graph(
        first=np.searchsorted(ends.ravel()[order], size),
        edge=np.tile(np.arange(len(edges)), 2)[order],
        neighbour=ends[::-1].ravel()[order],
        ends=ends,
        strength=np.exp(-float(draw.mu) * np.outer(RESISTANCE, draw.length[edges])),
        births=np.array(draw.births, float),
        log_outside=log_outside,
        log_gain=log_inside - log_outside,
        gain=np.exp(np.clip(log_inside - log_outside, -widest, widest)),
        shown=1 - missed**size * (1 - stray) ** (nodes - size),
    )


def _recorded(problem: Problem, draw: Parameters, traits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(row,) the share of simulated rows that would have been recorded through each trait's known cells.

    It counts one more success than there was, which makes its reciprocal unbiased.
    """
    chance, rule = np.ones(len(traits)), problem.recording
    for kind in np.unique(problem.kind[traits]) if rule.active else ():
        rows = np.flatnonzero(problem.kind[traits] == kind)
        known = (problem.cells[traits[rows]] != UNKNOWN).astype(np.float32)
        has = draw_traits(problem, draw, rng, np.full(RECORDING_ROWS, kind)).cells == PRESENT
        ones = has.astype(np.float32) @ known.T
        kept = (ones >= fewest_ones(rule)) & (rule.all_ones | (ones < known.sum(1)))
        chance[rows] = (kept.sum(0) + 1) / (RECORDING_ROWS + 1)
    return chance
