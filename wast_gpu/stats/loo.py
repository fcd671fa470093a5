"""Predictive fit across traits, by leaving each out in turn. `leaving.py` has the estimators."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.stats.leaving import HIGH_K, k_bar, leave_out
from wast_gpu.stats.leaving import cross_weigh as cross_weigh
from wast_gpu.stats.mixing import mixing
from wast_gpu.stats.predictive import distinct_rows
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import affordable, spaced

BATCHES = 4e5  # of walks in all, at a `row_cost` of 1
MOST_DRAWS, FEWEST_DRAWS = 400, 64
_PILOT_DRAWS = 16
_WANTED_VARIANCE = 0.02  # of one estimate, over its square


@dataclass(frozen=True, eq=False)
class Loo:
    """pointwise: (trait,) the log chance of each row, given the others.
    pareto_k: (trait,) above `k_bar`, the row sways the posterior too much, or is estimated too noisily, for
        importance sampling. It is NaN where it could not be computed.
    noise: the Monte Carlo standard error of `elpd`.
    bias: how far `elpd` may be off in a way that no error shows: the gap between its two estimators on the
        rows that are hard for both, and 1 for each row whose estimates were mostly 0.
    """

    pointwise: np.ndarray
    pareto_k: np.ndarray
    noise: float
    bias: float = 0.0
    k_bar: float = HIGH_K

    @property
    def elpd(self) -> float:
        return float(self.pointwise.sum())

    @property
    def error(self) -> float:
        """The standard error of `elpd`, from the spread over traits and the noise."""
        return float(np.hypot(error_of_sum(self.pointwise), self.noise))


def error_of_sum(values: np.ndarray) -> float:
    return float(np.sqrt(len(values) * values.var(ddof=1))) if len(values) > 1 else np.nan


def leave_one_out(sample: Sample, effort: float = 1.0) -> Loo:
    """`effort` scales the work, and the noise falls with its square root."""
    model, rng = sample.model, np.random.default_rng(0)
    model.require_rows()
    traits, index, repeats = distinct_rows(model)
    budget = effort * BATCHES / model.row_cost(sample.draws) / 2
    draws = spaced(
        sample.draws, affordable(budget, 3 * len(traits), FEWEST_DRAWS, int(MOST_DRAWS * max(effort, 1)))
    )
    count = draws.shape[0]

    def estimate(picks: np.ndarray, batches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(2, row, draw) estimates over each row's largest, and (row,) the log of that largest."""
        pairs = [[model.log_row_probability(draws[i], traits, batches, rng) for i in picks] for _ in range(2)]
        largest = np.nan_to_num(np.max(pairs, (0, 1)), neginf=0)
        return np.exp(pairs - largest).swapaxes(1, 2), largest

    # The pilot is thrown away: letting an estimate choose its own size would bias it.
    pilot, _ = estimate(np.arange(_PILOT_DRAWS) * count // _PILOT_DRAWS, np.ones(len(traits), int))
    batches = _share_out(pilot, repeats, budget / count)
    chances, largest = estimate(np.arange(count), batches)
    found = leave_out(chances)
    noise, bias = _noise(repeats @ found.influence), abs(repeats @ found.gap) + repeats @ found.blind
    return Loo((found.pointwise + largest)[index], found.pareto_k[index], noise, float(bias), k_bar(count))


def _share_out(pilot: np.ndarray, repeats: np.ndarray, budget: float) -> np.ndarray:
    """(row,) batches: more for the rows that are noisier, and for those that stand for more traits."""
    first, second = pilot
    with np.errstate(invalid="ignore"):
        gap = np.nan_to_num(((first - second) / (first + second)) ** 2, nan=1.0).mean(1)
    variance = 2 * gap / (1.05 - gap) ** 2  # a gap near 1 means that the two never agree
    need = repeats * np.sqrt(variance + 0.01)
    enough = repeats * variance / _WANTED_VARIANCE
    return np.ceil(np.clip(need * budget / need.sum(), 1, np.maximum(enough, 1))).astype(int)


def _noise(influence: np.ndarray) -> float:
    """The standard error of a sum over draws, which may be correlated from one to the next."""
    independent = np.sqrt((influence**2).sum())
    return float(np.fmax(independent, len(influence) * mixing(influence[None, None]).error[0]))
