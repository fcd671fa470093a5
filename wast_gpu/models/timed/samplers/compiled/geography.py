"""Random walks on log λ and log κ, which only the graph's prior sees."""

import math

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.random import accept, fold, stride, uniform
from wast_gpu.models.timed.samplers.compiled.graph import log_edge_prior, pair_theta
from wast_gpu.models.timed.samplers.tuning import Move

GEOGRAPHY = int(Move.GEOGRAPHY)
SIZE, STEP, ACCEPT = range(3)


@inner
def _log_density(chain: Bundle) -> float:
    """Of (log λ, log κ). Each pair's normaliser 1 + exp(-θ) moves with λ."""
    (thinning, stretch), mean = chain.state.geography, chain.model.geography_mean
    total = math.log(thinning * stretch) - thinning / mean[0] - stretch / mean[1]
    for pair in range(chain.model.pairs):
        theta = pair_theta(chain, pair)
        total -= max(-theta, 0) + math.log1p(math.exp(-abs(theta)))
        if chain.edges.slot[pair] >= 0:
            total += log_edge_prior(chain, pair, chain.state.length[pair])
    return total


@entry
def update_geography(chain: Bundle, key: int) -> None:
    geography, now = chain.state.geography, _log_density(chain)
    for which in range(len(geography)):
        own, before = fold(key, which), geography[which]
        geography[which] *= math.exp((0.25 if uniform(own, SIZE) < 0.5 else 1.0) * stride(own, STEP))
        then = _log_density(chain)
        chain.move_counts.moves[GEOGRAPHY, 0] += 1
        if accept(then - now, own, ACCEPT):
            now = then
            chain.move_counts.moves[GEOGRAPHY, 1] += 1
        else:
            geography[which] = before
