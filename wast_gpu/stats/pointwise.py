"""Each trait's log likelihood under some of the draws, for other programs."""

import numpy as np

from wast_gpu.stats.columns import text
from wast_gpu.stats.layout import DRAW, Dataset
from wast_gpu.stats.predictive import distinct_rows
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import affordable, evenly

BATCHES = 4e5  # in all, at a `row_cost` of 1
DRAWS, MOST_BATCHES = 400, 64
TRIES = 4


def pointwise(sample: Sample) -> Dataset:
    """ArviZ's group `log_likelihood`, over evenly spaced draws of every chain."""
    model, rng = sample.model, np.random.default_rng(0)
    chains, length = sample.draws.shape
    picks = evenly(length, -(-DRAWS // chains))
    traits, index, _ = distinct_rows(model)
    cost = chains * len(picks) * len(traits) * model.row_cost(sample.draws)
    batches = np.full(len(traits), affordable(BATCHES, cost, 1, MOST_BATCHES))
    logs = np.full((chains, len(picks), len(traits)), -np.inf)
    for chain, place in np.ndindex(logs.shape[:2]):
        draw, found = sample.draws[chain, picks[place]], logs[chain, place]
        # An estimate can be 0 by bad luck, and one such value would spoil its whole row.
        for attempt in range(TRIES):
            if (rows := np.isneginf(found)).any():
                found[rows] = model.log_row_probability(draw, traits[rows], batches[rows] * 8**attempt, rng)
    coords = {"chain": np.arange(chains), "draw": picks, "trait": text(sample.table.traits)}
    return Dataset(coords, {"cells": ((*DRAW, "trait"), logs[..., index])})
