"""Edges in their slots, and their prior."""

import math

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import inner

THINNING, STRETCH = range(2)


@inner
def set_edge(chain: Bundle, slot: int, pair: int, length: float) -> None:
    """Makes a slot in use hold this edge instead of its own."""
    before = chain.edges.pair[slot]
    if before >= 0:
        chain.edges.slot[before], chain.state.length[before] = -1, np.inf
    chain.edges.slot[pair], chain.edges.pair[slot], chain.state.length[pair] = slot, pair, length
    chain.graph.ends[slot, 0], chain.graph.ends[slot, 1] = chain.model.ends[pair]
    chain.graph.length[slot] = length
    for kind in range(chain.model.kinds):
        chain.edges.strength[slot, kind] = math.exp(-chain.state.mu[kind] * length)


@inner
def reset_edges(chain: Bundle) -> None:
    """Brings the slots up to date with `chain.state.length` and μ."""
    highest = 0
    for place in range(chain.graph.count):
        slot = np.int64(chain.graph.order[place])
        set_edge(chain, slot, chain.edges.pair[slot], chain.state.length[chain.edges.pair[slot]])
        highest = max(highest, int(slot))
    chain.graph.words = highest // 32 + 1


@inner
def claim_slot(chain: Bundle) -> int:
    """Puts the lowest free slot in use. Its bits in the patterns mean nothing yet."""
    graph, slot = chain.graph, 0
    while chain.edges.pair[slot] >= 0:
        slot += 1
    graph.order[graph.count] = slot
    graph.count += 1
    graph.words = max(graph.words, slot // 32 + 1)
    return slot


@inner
def free_slot(chain: Bundle, slot: int) -> None:
    graph, pair, kept = chain.graph, chain.edges.pair[slot], 0
    chain.edges.slot[pair], chain.edges.pair[slot], chain.state.length[pair] = -1, -1, np.inf
    for place in range(graph.count):
        graph.order[kept] = graph.order[place]
        kept += graph.order[place] != slot
    graph.count = kept


@inner
def length_scale(chain: Bundle, pair: int) -> float:
    """The prior's mean length, or its bound."""
    stretch = chain.state.geography[STRETCH] * chain.model.remoteness[pair]
    return chain.model.length_scale * math.exp(min(stretch, 600))


@inner
def log_length_prior(chain: Bundle, pair: int, length: float) -> float:
    scale = length_scale(chain, pair)
    if chain.model.bounded:
        return -math.log(scale) if length <= scale else -np.inf
    return -length / scale - math.log(scale)


@inner
def pair_theta(chain: Bundle, pair: int) -> float:
    thinning = chain.state.geography[THINNING] * chain.model.remoteness[pair]
    return chain.model.theta[pair] - chain.tuning.easing + thinning


@inner
def log_edge_prior(chain: Bundle, pair: int, length: float) -> float:
    """Log prior density of an edge of this length, over the prior probability of none."""
    return log_length_prior(chain, pair, length) - pair_theta(chain, pair)
