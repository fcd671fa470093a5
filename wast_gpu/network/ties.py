"""Ties that are stronger than the distance between their nodes suggests."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit, exprel

from wast_gpu.network.edges import mean_strength
from wast_gpu.network.prior import pair_length_scale, pair_theta
from wast_gpu.network.problem import GraphProblem
from wast_gpu.network.state import GraphParameters
from wast_gpu.stats.columns import Columns, pair_names
from wast_gpu.stats.diagnostics import JUDGED_STRENGTH
from wast_gpu.stats.sample import Sample
from wast_gpu.stats.spacing import affordable, spaced

SURE = 0.9
TIMES = 2.0


def expected_strength(problem: GraphProblem, parameters: GraphParameters) -> np.ndarray:
    """(..., pair) the prior's mean strength at each pair's distance, given λ, κ and μ."""
    rates, shares = parameters.decays()
    decay = rates[..., None] * pair_length_scale(problem, parameters.stretch)[..., None, :]
    given_edge = 1 / (1 + decay) if problem.length_max is None else exprel(-decay)
    return expit(-pair_theta(problem, parameters.thinning)) * (problem.kind_shares @ (shares @ given_edge))


def peer_strength(problem: GraphProblem, strength: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """For some pairs, the mean of the (pair,) strengths over the other pairs that come closest in distance.

    The prior's curve is nearly flat over short distances, so against it alone the nearest neighbours would
    always look remarkable.
    """
    assert problem.distance is not None
    peers = np.flatnonzero(problem.may_join)
    count = min(problem.nodes // 2, len(peers) - 1)
    points = problem.distance[:, None]
    near = peers[KDTree(points[peers]).query(points[pairs], np.arange(count + 1) + 1)[1]]
    others = near != pairs[:, None]
    return (strength[near] * others).sum(-1) / np.maximum(others.sum(-1), 1)


def distant_ties(sample: Sample) -> Columns | None:
    """The pairs whose strength is at least 0.1 and twice what is `expected` at their distance, and above
    it with `probability` 0.9 or more. The largest excess comes first. None without geography in the prior.
    """
    problem = sample.problem
    if problem.distance is None:
        return None
    draws = spaced(sample.draws, affordable(5e6, problem.pairs * len(problem.kinds), 200, 4000))
    mean = mean_strength(draws, problem)
    pairs = np.flatnonzero(mean >= JUDGED_STRENGTH)
    strong = replace(problem, listed=problem.ends[:, pairs], distance=problem.distance[pairs], allowed=None)
    draws = replace(draws, length=draws.length[..., pairs])
    suggested = np.maximum(expected_strength(strong, draws), peer_strength(problem, mean, pairs))
    strength = mean[pairs]
    expected = suggested.mean(0)
    probability = (draws.strength(problem.kind) > suggested).mean(0)
    figures = {"distance": strong.distance, "strength": strength, "expected": expected}
    table = Columns(pair_names(sample.table.nodes, strong.ends) | figures | {"probability": probability})
    notable = np.flatnonzero((probability >= SURE) & (strength >= TIMES * expected))
    return table.take(notable[np.argsort((expected - strength)[notable], kind="stable")])
