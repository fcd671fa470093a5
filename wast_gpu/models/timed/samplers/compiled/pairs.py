"""Pick a pair. Give it an edge; or take its edge away and, failing that, change its length."""

import math

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.random import accept, fold, normal, stride, uniform
from wast_gpu.models.timed.samplers.compiled import edge, graph
from wast_gpu.models.timed.samplers.tuning import Move

PAIR = int(Move.PAIR)
PICK, FAMILY, LENGTH, FIRST, SECOND, PLACE = range(6)


@inner
def _pick(chain: Bundle, u: float) -> tuple[int, int]:
    """A pair in proportion to its weight, and the sum of the other pairs' weights."""
    total = 0
    for pair in range(chain.model.pairs):
        visit, birth = chain.tuning.visit[pair], chain.tuning.birth[pair]
        total += visit if chain.edges.slot[pair] >= 0 else birth
    left = int(u * total)
    for pair in range(chain.model.pairs):
        weight = chain.tuning.visit[pair] if chain.edges.slot[pair] >= 0 else chain.tuning.birth[pair]
        left -= weight
        if left < 0:
            break
    return pair, total - weight


@inner
def _newborn_length(chain: Bundle, pair: int, key: int) -> float:
    if uniform(key, FAMILY) < 0.5:
        x = chain.tuning.centre[pair] + chain.tuning.spread[pair] * normal(key, LENGTH)
        return math.exp(x) / chain.state.mu[0]
    u = uniform(key, LENGTH)
    return graph.length_scale(chain, pair) * (u if chain.model.bounded else -math.log(u))


@inner
def _birth_odds(chain: Bundle, pair: int, length: float, others: int) -> float:
    """A birth's log ratio, but for the likelihood."""
    z = (math.log(chain.state.mu[0] * length) - chain.tuning.centre[pair]) / chain.tuning.spread[pair]
    tuned = math.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * chain.tuning.spread[pair] * length)
    density = (tuned + math.exp(graph.log_length_prior(chain, pair, length))) / 2
    visit, birth = chain.tuning.visit[pair], chain.tuning.birth[pair]
    back, forth = visit / (others + visit), birth / (others + birth)
    return graph.log_edge_prior(chain, pair, length) + math.log(back / (forth * density))


@inner
def _survives(birth_ratio: float) -> float:
    """Log chance that the death is rejected."""
    return math.log(-math.expm1(-max(birth_ratio, 0)))


@inner
def _birth(chain: Bundle, pair: int, others: int, key: int) -> bool:
    length, slot = _newborn_length(chain, pair, key), graph.claim_slot(chain)
    graph.set_edge(chain, slot, pair, length)
    edge.lift_nothing(chain)
    ratio = edge.weigh(chain, slot) - edge.weigh_nothing(chain) + _birth_odds(chain, pair, length, others)
    born = accept(ratio, key, FIRST)
    if born:
        edge.place(chain, slot, edge.NEW, fold(key, PLACE))
    else:
        graph.free_slot(chain, slot)
    return born


@inner
def _death_or_length(chain: Bundle, pair: int, others: int, key: int) -> bool:
    """The new length is a delayed-rejection second try, since the lift has been paid for."""
    slot, length = chain.edges.slot[pair], chain.state.length[pair]
    now, without = edge.lift(chain, slot), edge.weigh_nothing(chain)
    stay = now - without + _birth_odds(chain, pair, length, others)
    if accept(-stay, key, FIRST):
        edge.drop(chain, slot)
        graph.free_slot(chain, slot)
        return True
    step = chain.tuning.step[pair] * stride(key, LENGTH)
    other = length * math.exp(step)
    graph.set_edge(chain, slot, pair, other)
    then = edge.weigh(chain, slot)
    prior = graph.log_length_prior(chain, pair, other) - graph.log_length_prior(chain, pair, length)
    survival = _survives(then - without + _birth_odds(chain, pair, other, others)) - _survives(stay)
    moved = accept(then - now + prior + step + survival, key, SECOND)
    if not moved:
        graph.set_edge(chain, slot, pair, length)
    edge.place(chain, slot, edge.NEW if moved else edge.OLD, fold(key, PLACE))
    chain.move_counts.lengths[pair, 0] += 1
    chain.move_counts.lengths[pair, 1] += moved
    return False


@entry
def update_pair(chain: Bundle, key: int) -> None:
    pair, others = _pick(chain, uniform(key, PICK))
    if chain.edges.slot[pair] < 0:
        chain.move_counts.moves[PAIR, 1] += _birth(chain, pair, others, key)
    else:
        chain.move_counts.moves[PAIR, 1] += _death_or_length(chain, pair, others, key)
    chain.move_counts.moves[PAIR, 0] += 1
