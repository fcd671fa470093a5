"""Known graphs of any size under both wave models, and samples that hold nothing but the truth."""

from dataclasses import replace

import numpy as np
from scipy.spatial import Delaunay

from wast_gpu.base.pairs import by_pair, square
from wast_gpu.data.table import Table
from wast_gpu.runs.settings import Settings
from wast_gpu.stats.sample import Effort, Sample

SHARES = {"inherited": 0.1, "parallel": 0.03, "loss": 0.1}
VALUES = {
    "default": SHARES | {"mu": 0.6, "nu": 0.05, "horizon": 3.5},
    "finished": SHARES | {"mu": 0.9, "missed": 0.05, "stray": 0.01, "shares": 1 / 3},
}


def planar(nodes, rng):
    """(pair,) lengths on a triangulation of random places, with a mean of about 2."""
    places, matrix = rng.random((nodes, 2)) * np.sqrt(nodes), np.full((nodes, nodes), np.inf)
    corners = Delaunay(places).simplices
    for a, b in zip(corners.T, np.roll(corners.T, 1, 0), strict=True):
        matrix[a, b] = matrix[b, a] = 1.7 * np.linalg.norm(places[a] - places[b], axis=1)
    return by_pair(matrix)


def table_of(cells):
    traits, nodes = cells.shape
    return Table(cells, tuple(f"n{i}" for i in range(nodes)), tuple(f"t{i}" for i in range(traits)))


def model_of(name, cells):
    return Settings.from_keys({"model": name}).model_of(table_of(cells))


def sample_of(model, draws):
    """From (chain, draw) parameters."""
    draws = model.Draws(**draws.arrays(), log_score=np.zeros(draws.shape))
    effort = Effort("latent", "cpu", "numba", 100, 50, 1, 1.0, 1.0, "sweeps")
    return Sample(table_of(model.problem.cells), model, draws, None, effort)


def truth(name, length, rng, traits=200, **values):
    """A table simulated on a graph, as a sample whose only draw is the truth."""
    nodes = len(square(length))
    blank = model_of(name, np.ones((traits, nodes), np.uint8))
    draws = blank.prior_draws(rng, 1)
    for key, value in (VALUES[name] | {"length": length, "births": 1 / nodes} | values).items():
        if hasattr(draws, key):
            getattr(draws, key)[:] = value
    return sample_of(model_of(name, blank.simulate(draws[0], rng)), draws[None])


def permuted(sample, rng):
    """The same table, with the graph's nodes shuffled."""
    order, length = rng.permutation(sample.problem.nodes), square(sample.draws.length)
    return replace(sample, draws=replace(sample.draws, length=by_pair(length[..., order[:, None], order])))
