"""Traits that are not waves, which put a floor under each score: p = w × score + floor."""

from typing import NamedTuple

import numpy as np
from scipy.special import comb, gammaln, logsumexp, xlog1py, xlogy

from wast_gpu.base.recording import recorded
from wast_gpu.data.table import ABSENT, LOST, NEVER, PRESENT, UNKNOWN
from wast_gpu.network.problem import GraphProblem
from wast_gpu.network.state import GraphParameters


class RowLikelihood(NamedTuple):
    log: np.ndarray  # (trait,) log p(D) / P(recorded)
    error: np.ndarray  # (trait,) its Monte Carlo standard error
    exact: bool


def _log_choose(n: np.ndarray | int, k: np.ndarray) -> np.ndarray:
    """-inf where k > n."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(np.maximum(n - k + 1, 0))


def log_parallel(cells: np.ndarray) -> np.ndarray:
    """(...) log g of rows (..., node): uniform on the number of ones, 1 to n, then on the subset.

    Unknown cells are summed over, and an L or an N is half of a 0.
    """
    nodes = cells.shape[-1]
    code = (cells == PRESENT).sum(-1) * (nodes + 1) + (cells == UNKNOWN).sum(-1)
    distinct, inverse = np.unique(code, return_inverse=True)
    ones, unknown = np.divmod(distinct[:, None], nodes + 1)
    hidden = np.arange(unknown.max(initial=0) + 1)
    terms = _log_choose(unknown, hidden) - _log_choose(nodes, np.minimum(ones + hidden, nodes))
    total = logsumexp(np.where(ones + hidden > 0, terms, -np.inf), axis=-1) - np.log(nodes)
    marked = ((cells == LOST) | (cells == NEVER)).sum(-1)
    return total[inverse].reshape(code.shape) - marked * np.log(2)


def log_inherited(cells: np.ndarray, loss: np.ndarray | float) -> np.ndarray:
    """(..., trait) log h = log ρ^zeros (1 - ρ)^ones / (1 - ρⁿ), from cells (trait, node) and ρ (...).

    Unknown cells are summed over, an L is a 0, and an N is impossible.
    """
    nodes, loss = cells.shape[-1], np.asarray(loss)[..., None]
    ones, unknown = (cells == PRESENT).sum(-1), (cells == UNKNOWN).sum(-1)
    log = xlogy(nodes - ones - unknown, loss) + xlog1py(ones, -loss) - np.log1p(-(loss**nodes))
    if not ones.all():  # such a row survives only in its unknown cells
        with np.errstate(divide="ignore"):
            log = log + np.where(ones == 0, np.log1p(-(loss**unknown)), 0)
    return np.where((cells == NEVER).any(-1), -np.inf, log)


def wave_share(parameters: GraphParameters) -> np.ndarray:
    """(...) w = (1 - ε)(1 - φ)."""
    return (1 - parameters.parallel) * (1 - parameters.inherited)


def log_terms(cells: np.ndarray, parameters: GraphParameters) -> tuple[np.ndarray, np.ndarray]:
    """(..., trait) logs of the floor's two terms: inherited, (1 - ε) φ h, and parallel, ε g."""
    parallel, inherited = (np.asarray(x)[..., None] for x in (parameters.parallel, parameters.inherited))
    with np.errstate(divide="ignore"):
        return (
            np.log((1 - parallel) * inherited) + log_inherited(cells, parameters.loss),
            np.log(parallel) + log_parallel(cells),
        )


def floor(cells: np.ndarray, parameters: GraphParameters) -> np.ndarray:
    """(..., trait) ε g + (1 - ε) φ h."""
    return np.exp(np.logaddexp(*log_terms(cells, parameters)))


def floor_recorded(problem: GraphProblem, parameters: GraphParameters, row: np.ndarray) -> float:
    """The chance that a trait is not a wave, and is recorded through this row's known cells."""
    if not problem.recording.active:
        return 1 - float(wave_share(parameters))
    # Neither term of the floor cares which nodes hold the ones, so one row stands for each count.
    known = int((row != UNKNOWN).sum())
    ones, place = np.arange(known + 1), np.arange(problem.nodes)
    rows = np.where(place < ones[:, None], PRESENT, np.where(place < known, ABSENT, UNKNOWN))
    return float((comb(known, ones) * floor(rows, parameters))[recorded(problem.recording, rows)].sum())
