"""From the sums over states to each trait's history, with its Monte Carlo errors."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.network import sums as layout
from wast_gpu.network.floor import log_parallel
from wast_gpu.network.histories import WITH_ERRORS, Histories
from wast_gpu.network.problem import GraphProblem
from wast_gpu.sampling.tally import LANES, Figures, Tally, errors, total
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import affordable, evenly

EDGES_PER_NODE = 4  # for which each trait's crossings are kept
MOST_STATES = 160
PARTS = 2  # of each lane's saved states, for the errors


def trace(sample: Sample) -> Histories:
    """From the run's tallies, or from its saved states if those are more."""
    problem, tallies = sample.problem, sample.tallies
    wanted = affordable(5e7, problem.traits * problem.nodes, 16, MOST_STATES)
    saved = evenly(int(np.prod(sample.states.shape)), wanted)
    if sum(tally.states for tally in tallies) < len(saved):
        tallies = _tally_saved(sample, saved)
    sums, states = total(tallies)
    traffic = sums.sum(0)[layout.first_crossing(problem) :].reshape(2, -1).sum(0)
    pairs = np.argsort(-traffic, kind="stable")[: EDGES_PER_NODE * problem.nodes]

    def figures(sums: csr_array, states: int) -> Figures:
        histories = average(problem, sums, states, pairs)
        return {name: getattr(histories, name) for name in WITH_ERRORS}

    return replace(average(problem, sums, states, pairs), error=errors(tallies, figures))


def _tally_saved(sample: Sample, saved: np.ndarray) -> tuple[Tally, ...]:
    """saved: places among the states, which are counted chain after chain."""
    rng, each = np.random.default_rng(0), sample.states.shape[1]
    tallies: dict[tuple[int, int], Tally] = {}
    for chain, state in zip(*np.divmod(saved, each), strict=True):
        key = int(chain % (2 * LANES)), int(state * PARTS // each)
        sums, old = sample.model.tally(sample.states[chain, state], rng), tallies.get(key)
        tallies[key] = Tally(*key, old.states + 1, old.sums + sums) if old else Tally(*key, 1, sums)
    return tuple(tallies.values())


def average(problem: GraphProblem, sums: csr_array, states: int, pairs: np.ndarray) -> Histories:
    """The histories without their errors. pairs: those for which each trait's crossings are wanted."""
    first, split = layout.first_crossing(problem), len(layout.NUMBERS)
    dense = sums[:, :first].toarray()
    number = dict(zip(layout.NUMBERS, np.maximum(dense[:-1, :split].T, 0), strict=True))
    plane = dict(zip(layout.PLANES, np.split(dense[:-1, split:], len(layout.PLANES), 1), strict=True))
    crossed = sums[:, first + np.r_[pairs, problem.pairs + pairs]].toarray()[:-1]
    count = number["wave"] + number["inherited"] + number["parallel"]
    waves = np.where(number["followed"] > 0, number["followed"], np.nan)

    def given_a_wave(values: np.ndarray) -> np.ndarray:
        return np.clip(values / waves[:, None], 0, 1)

    has, parallel = problem.cells == PRESENT, number["parallel"] / count
    # A trait that no graph can make a wave has only its own nodes to suggest.
    source = np.where((plane["source"] > 0).any(1, keepdims=True), np.maximum(plane["source"], 0), has)
    age = np.where(number["age"] > 0, number["age"] / waves, np.nan)
    filled = (plane["filled"] + number["anywhere"][:, None]) / count[:, None]
    filled += (parallel * _parallel_fill(problem.cells))[:, None]
    return Histories(
        wave=number["wave"] / count,
        inherited=number["inherited"] / count,
        parallel=parallel,
        source=source / source.sum(1, keepdims=True),
        age=age * problem.time_unit,
        age_sd=np.sqrt(np.maximum(number["age_squared"] / waves - age**2, 0)) * problem.time_unit,
        reached=given_a_wave(plane["reached"]),
        lost=given_a_wave(plane["lost"]),
        pairs=pairs,
        crossed=given_a_wave(crossed).reshape(problem.traits, 2, -1),
        present=np.where(problem.cells == UNKNOWN, np.clip(filled, 0, 1), has),
        crossings=sums.sum(0)[first:].reshape(2, -1) / states,
        relayed=dense[-1, : problem.nodes] / states,
        ends=problem.ends,
        states=states,
    )


def _parallel_fill(cells: np.ndarray) -> np.ndarray:
    """(trait,) the chance of a 1 in any one unknown cell of a parallel trait."""
    filled = cells.copy()
    rows = np.flatnonzero((cells == UNKNOWN).any(1))
    filled[rows, (cells[rows] == UNKNOWN).argmax(1)] = PRESENT
    return np.exp(log_parallel(filled) - log_parallel(cells))
