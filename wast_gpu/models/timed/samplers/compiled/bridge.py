"""The bridged swap, for edges that cannot decide between two near twins b and c.

A bridge (a, b, c) swaps what the pairs a–b and a–c hold. With a = b it swaps the twins outright. The
patterns have adapted to the present graph and would veto the other, so each trait first walks across.
"""

import math

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.random import accept, fold, uniform
from wast_gpu.models.timed.samplers.compiled.crossing import TOTAL, cross, line_up, point, twin
from wast_gpu.models.timed.samplers.compiled.graph import log_edge_prior
from wast_gpu.models.timed.samplers.compiled.walk import copy_walker, set_chances
from wast_gpu.models.timed.samplers.engine import JUMPS, ONE, PROMISE, TRIED
from wast_gpu.models.timed.samplers.tuning import Move

BRIDGE = int(Move.BRIDGE)
WHETHER, CROSS, ACCEPT = range(3)
# A step's chance of redrawing an edge off and across the isogloss, by how many of its ends are a, b or c.
ALONG, ACROSS = (0.15, 0.25, 0.5), (0.1, 0.25, 0.5)


@inner
def _list_moved(chain: Bundle, a: int, b: int, c: int) -> int:
    """Writes (slot, pair before, pair after) to `chain.crossing.moved` for each edge that the swap moves."""
    count, moved = 0, chain.crossing.moved
    for node in range(chain.model.nodes):
        if node in (b, c) or a not in (b, node):
            continue
        for end in (b, c):
            pair, other = chain.model.pair[node, end], chain.model.pair[node, twin(end, b, c)]
            moved[count, 0], moved[count, 1], moved[count, 2] = chain.edges.slot[pair], pair, other
            count += chain.edges.slot[pair] >= 0
    return count


@inner
def _strength(chain: Bundle, a: int, b: int) -> float:
    return math.exp(-chain.state.mu[0] * chain.state.length[chain.model.pair[a, b]])


@inner
def _count_crossing(chain: Bundle, which: int, ratio: float) -> None:
    a, b, c = chain.tuning.bridges[which]
    counts, chance = chain.move_counts.crossings[which], math.exp(min(ratio, 0))
    counts[PROMISE] += int(ONE * chance**0.25)
    for node in range(chain.model.nodes):
        if node not in (b, c) and a in (b, node):
            jump = _strength(chain, node, b) - _strength(chain, node, c)
            counts[JUMPS + node] += int(ONE * chance**0.5 * jump**2)


@inner
def _swap(chain: Bundle, a: int, b: int, c: int) -> None:
    slot, length = chain.edges.slot, chain.state.length
    for node in range(chain.model.nodes):
        if node not in (b, c) and a in (b, node):
            one, other = chain.model.pair[node, b], chain.model.pair[node, c]
            slot[one], slot[other] = slot[other], slot[one]
            length[one], length[other] = length[other], length[one]
            for pair in (one, other):
                if slot[pair] >= 0:
                    chain.edges.pair[slot[pair]] = pair


@inner
def _attempt(chain: Bundle, which: int, key: int) -> None:
    (a, b, c), crossing = chain.tuning.bridges[which], chain.crossing
    edges, ratio, ends = _list_moved(chain, a, b, c), 0.0, chain.graph.ends
    chain.move_counts.crossings[which, TRIED] += 1
    if not edges:
        return
    for edge in range(edges):
        before, after = crossing.moved[edge, 1], crossing.moved[edge, 2]
        length = chain.state.length[before]
        ratio += log_edge_prior(chain, after, length) - log_edge_prior(chain, before, length)
    # The walk must be the same from either side, so every edge that moves counts as a near one.
    for place in range(chain.graph.count):
        slot = np.int64(chain.graph.order[place])
        near = int(ends[slot, 0] in (a, b, c)) + int(ends[slot, 1] in (a, b, c))
        set_chances(chain, slot, ALONG[near], ACROSS[near])
    line_up(chain, which, fold(key, CROSS))
    cross(chain, edges, a, b, c, fold(key, CROSS))
    for index in range(chain.count):
        ratio += math.log(crossing.values[TOTAL, 1, index] / crossing.values[TOTAL, 0, index])
    _count_crossing(chain, which, ratio)
    swapped, latent = accept(ratio, key, ACCEPT), chain.state.latent
    for index in range(chain.count):
        trait = crossing.walkers.trait[index]
        copy_walker(chain, crossing.after_pick if swapped else crossing.before_pick, index, latent, trait)
        if swapped and a == b:
            latent.source[trait] = twin(latent.source[trait], b, c)
    if swapped:
        _swap(chain, a, b, c)
        point(chain, edges, 2)
    chain.move_counts.moves[BRIDGE, 0] += 1
    chain.move_counts.moves[BRIDGE, 1] += swapped
    chain.fit.stale = True


@entry
def bridge(chain: Bundle, key: int) -> None:
    """Tries each bridge by its own chance."""
    for which in range(len(chain.tuning.bridge_chance)):
        if uniform(fold(key, which), WHETHER) < chain.tuning.bridge_chance[which]:
            _attempt(chain, which, fold(key, which))
