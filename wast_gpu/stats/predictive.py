"""The chance of each row given the posterior."""

import numpy as np

from wast_gpu.base.model import Model
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import affordable, spaced


def log_mean(logs: np.ndarray) -> np.ndarray:
    """The log of the mean probability, along the first axis of their logs."""
    return np.logaddexp.reduce(logs, 0) - np.log(len(logs))


def distinct_rows(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A trait for each different row and type, which of them each trait equals, and how many equal each."""
    rows = np.column_stack([model.problem.cells, model.trait_types()[1]])
    _, traits, index, repeats = np.unique(
        rows, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    return traits, index.ravel(), repeats


def row_log_probability(sample: Sample) -> np.ndarray:
    """(trait,) a quick estimate of the log posterior predictive chance of each row: good for ranking them.

    It is NaN if the model has no probability of a row.
    """
    model, rng = sample.model, np.random.default_rng(0)
    if not model.predicts_rows:
        return np.full(model.problem.traits, np.nan)
    traits, index, _ = distinct_rows(model)
    draws = spaced(sample.draws, affordable(1e4, len(traits) * model.row_cost(sample.draws), 8, 64))
    once = np.ones(len(traits), int)
    logs = [model.log_row_probability(draws[each], traits, once, rng) for each in range(draws.shape[0])]
    return log_mean(np.array(logs))[index]
