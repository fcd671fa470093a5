"""μ, with the edge states that cannot matter summed out and then redrawn."""

import math

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.lanes import WIDTH, cast, lane, load, store, where
from wast_gpu.compiled.random import accept, coins, fold, stride, threshold
from wast_gpu.models.timed.samplers.compiled.edge import matters
from wast_gpu.models.timed.samplers.compiled.graph import reset_edges
from wast_gpu.models.timed.samplers.compiled.values import by_kind
from wast_gpu.models.timed.samplers.tuning import Move

MU = int(Move.MU)
REDRAW, WALK = range(2)
TRIES = 4


@inner
def _count(chain: Bundle, kind: int) -> int:
    """Counts, per slot, the kind's traits where the edge matters and is shut, or open. Sums the shut."""
    total, ends, arrival = 0, chain.graph.ends, chain.fit.arrival
    for place in range(chain.graph.count):
        slot = chain.graph.order[place]
        both = opened = cast(0, chain.traits.kind)
        for start in range(0, chain.count, WIDTH):
            counted = matters(chain, arrival[ends[slot, 0]], arrival[ends[slot, 1]], slot, start)
            one = where(counted & (load(chain.traits.kind, start) == kind), cast(1, both), 0)
            both += one
            opened += one & (load(chain.state.latent.pattern, (slot >> 5, start)) >> (slot & 31))
        chain.mu.counts[slot, 0] = chain.mu.counts[slot, 1] = 0
        for index in range(WIDTH):
            chain.mu.counts[slot, 0] += lane(both - opened, index)
            chain.mu.counts[slot, 1] += lane(opened, index)
        total += chain.mu.counts[slot, 0]
    return total


@inner
def _log_density(chain: Bundle, mu: float) -> float:
    """Of log μ."""
    total, counts = math.log(mu) - mu / chain.model.mu_mean, chain.mu.counts
    for pair in range(chain.model.pairs):
        slot = chain.edges.slot[pair]
        if slot >= 0:
            x = mu * chain.state.length[pair]
            total += counts[slot, 0] * math.log(-math.expm1(-x)) - counts[slot, 1] * x
    return total


@inner
def _redraw(chain: Bundle, key: int) -> None:
    ends, arrival, patterns = chain.graph.ends, chain.fit.arrival, chain.state.latent.pattern
    for place in range(chain.graph.count):
        slot = chain.graph.order[place]
        own, bit, thresholds = fold(key, chain.edges.pair[slot]), 1 << (slot & 31), chain.mu.thresholds
        for kind in range(chain.model.kinds):
            thresholds[kind] = threshold(chain.edges.strength[slot, kind])
        for start in range(0, chain.count, WIDTH):
            word = load(patterns, (slot >> 5, start))
            coin = coins(load(chain.state.latent.salt, start), own)
            opens = coin < by_kind(chain, thresholds, load(chain.traits.kind, start))
            kept = matters(chain, arrival[ends[slot, 0]], arrival[ends[slot, 1]], slot, start)
            store(patterns, (slot >> 5, start), where(kept, word, where(opens, word | bit, word & ~bit)))


@entry
def update_mu(chain: Bundle, key: int) -> None:
    for kind in range(chain.model.kinds):
        size = 2 / math.sqrt(1 + _count(chain, kind))  # about twice the deviation of log μ
        now = _log_density(chain, chain.state.mu[kind])
        for attempt in range(TRIES):
            own = fold(fold(key, WALK + kind), attempt)
            proposed = chain.state.mu[kind] * math.exp(size * stride(own, 0))
            then = _log_density(chain, proposed)
            chain.move_counts.moves[MU, 0] += 1
            if accept(then - now, own, 1):
                chain.state.mu[kind], now = proposed, then
                chain.move_counts.moves[MU, 1] += 1
    reset_edges(chain)
    _redraw(chain, fold(key, REDRAW))
