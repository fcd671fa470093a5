"""A change of the unit of time, (c d, μ / c, ν / c, c T), which only the priors see."""

import math

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.random import accept, fold, stride
from wast_gpu.models.timed.samplers.compiled.graph import log_length_prior
from wast_gpu.models.timed.samplers.tuning import Move

UNIT = int(Move.UNIT)
TRIES = 4


@inner
def _log_density(chain: Bundle, factor: float) -> float:
    """Of log c, with the Jacobian."""
    model, total, power = chain.model, 0.0, chain.graph.count
    for pair in range(chain.model.pairs):
        if chain.edges.slot[pair] >= 0:
            total += log_length_prior(chain, pair, factor * chain.state.length[pair])
    for kind in range(chain.model.kinds):
        total -= (chain.state.mu[kind] / model.mu_mean + chain.state.nu[kind] / model.nu_mean) / factor
        power -= 2
        if model.infer_horizon:
            total -= factor * chain.state.horizon[kind] / model.horizon_mean
            power += 1
    return total + power * math.log(factor)


@entry
def update_unit(chain: Bundle, key: int) -> None:
    """It leaves the arrivals in the old unit, so the sweep refreshes them before any other move."""
    factor, now, size = 1.0, _log_density(chain, 1.0), 2 / math.sqrt(3 + chain.graph.count)
    for attempt in range(TRIES):
        own = fold(key, attempt)
        proposed = factor * math.exp(size * stride(own, 0))
        then = _log_density(chain, proposed)
        chain.move_counts.moves[UNIT, 0] += 1
        if accept(then - now, own, 1):
            factor, now = proposed, then
            chain.move_counts.moves[UNIT, 1] += 1
    for pair in range(chain.model.pairs):
        chain.state.length[pair] *= factor
    for kind in range(chain.model.kinds):
        chain.state.mu[kind] /= factor
        chain.state.nu[kind] /= factor
        chain.state.horizon[kind] *= factor
    chain.fit.stale = True
