"""Move one end of an edge a–b to a neighbour c of b, which is picked by the strength of b–c."""

import math

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.random import accept, fold, normal, uniform
from wast_gpu.models.timed.samplers.compiled.edge import NEW, OLD, lift, place, weigh
from wast_gpu.models.timed.samplers.compiled.graph import log_edge_prior, set_edge
from wast_gpu.models.timed.samplers.tuning import USUAL, Move

SLIDE = int(Move.SLIDE)
EDGE, END, TARGET, LENGTH, ACCEPT, PLACE = range(6)


@inner
def _pull(chain: Bundle, a: int, b: int, c: int) -> int:
    """The weight of c as the new end. It is 0 unless c is tied to b and not to a."""
    slot = chain.edges.slot[chain.model.pair[b, c]]
    if c in (a, b) or slot < 0 or chain.edges.slot[chain.model.pair[a, c]] >= 0:
        return 0
    return 1 + int(USUAL * chain.edges.strength[slot, 0])


@inner
def _total_pull(chain: Bundle, a: int, b: int) -> int:
    total = 0
    for c in range(chain.model.nodes):
        total += _pull(chain, a, b, c)
    return total


@entry
def slide(chain: Bundle, key: int) -> None:
    chain.move_counts.moves[SLIDE, 0] += 1
    if not chain.graph.count:
        return
    pair, left = -1, int(uniform(key, EDGE) * chain.graph.count)
    while left >= 0:
        pair += 1
        left -= chain.edges.slot[pair] >= 0
    side = int(2 * uniform(key, END))
    a, b = chain.model.ends[pair, side], chain.model.ends[pair, 1 - side]
    forth = _total_pull(chain, a, b)
    if not forth:
        return
    c, left = -1, int(uniform(key, TARGET) * forth)
    while left >= 0:
        c += 1
        left -= _pull(chain, a, b, c)
    slot, length, target = chain.edges.slot[pair], chain.state.length[pair], chain.model.pair[a, c]
    now, step = lift(chain, slot), 0.3 * normal(key, LENGTH)
    other = length * math.exp(step)
    set_edge(chain, slot, target, other)
    prior = log_edge_prior(chain, target, other) - log_edge_prior(chain, pair, length)
    hastings = step + math.log(forth / _total_pull(chain, a, c))
    moved = accept(weigh(chain, slot) - now + prior + hastings, key, ACCEPT)
    if not moved:
        set_edge(chain, slot, pair, length)
    place(chain, slot, NEW if moved else OLD, fold(key, PLACE))
    chain.move_counts.moves[SLIDE, 1] += moved
