"""What the kernels share: their place in the grid, random numbers, the prior and the list of edges."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.compiled import streams
from wast_gpu.models.timed.kernels.triton_kernel import INF
from wast_gpu.models.timed.samplers.batched.fused.chains import Arrays
from wast_gpu.models.timed.samplers.tuning import Move

GOLDEN, MIX_1, MIX_2 = map(constexpr, (streams.GOLDEN, streams.MIX_1, streams.MIX_2))
COIN_1, COIN_2, COIN_RANGE = map(constexpr, (streams.COIN_1, streams.COIN_2, streams.COIN_RANGE))
MOVE_COUNT = constexpr(len(Move))


@triton.jit
def own_chain(a: Arrays) -> tensor:
    return (tl.program_id(0) % a.chains).to(tl.int64)


@triton.jit
def own_traits(a: Arrays, SIZE: constexpr) -> tuple[tensor, ...]:
    """The places of a tile's traits in the chains' arrays and in the tables', and which are not spare."""
    trait = tl.program_id(0) // a.chains * SIZE + tl.arange(0, SIZE)
    chain, within = own_chain(a), tl.minimum(trait, a.traits - 1)
    return chain * a.traits + within, chain * a.table_step + within, trait < a.traits


@triton.jit
def die(a: Arrays, field: tensor, use: constexpr) -> tensor:
    """The chain's number from a field of `Dice`."""
    return tl.load(field + use * a.chains + own_chain(a))


@triton.jit
def fold(key: tensor, number: tensor) -> tensor:
    x = key.to(tl.uint64) + (number + 3).to(tl.uint64) * GOLDEN
    x = (x ^ (x >> 30)) * MIX_1
    x = (x ^ (x >> 27)) * MIX_2
    return x ^ (x >> 31)


@triton.jit
def coins(salt: tensor, key: tensor) -> tensor:
    x = salt.to(tl.uint32) + key.to(tl.uint32)
    x = (x ^ (x >> 16)) * COIN_1
    x = (x ^ (x >> 15)) * COIN_2
    return ((x ^ (x >> 16)) >> 1).to(tl.int64)


@triton.jit
def threshold(chance: tensor) -> tensor:
    return (chance * COIN_RANGE).to(tl.int64)


@triton.jit
def value(a: Arrays, row: tensor, score: tensor) -> tensor:
    return tl.load(a.floor + row) + tl.load(a.weight + row) * score


@triton.jit
def strength(a: Arrays, kind: tensor, length: tensor, KINDS: constexpr) -> tensor:
    """exp(-μ d) for kinds and lengths that broadcast. It takes an exponential per kind, and not per trait."""
    found = tl.where(kind == 0, tl.exp(-tl.load(a.mu + own_chain(a) * KINDS) * length), 0)
    for own in range(1, KINDS):
        found = tl.where(kind == own, tl.exp(-tl.load(a.mu + own_chain(a) * KINDS + own) * length), found)
    return found


@triton.jit
def pair_prior(a: Arrays, pair: tensor) -> tuple[tensor, tensor]:
    """θ, and the mean or the bound of the length."""
    geography, remoteness = a.geography + 2 * own_chain(a), tl.load(a.remoteness + pair)
    theta = tl.load(a.theta + pair) - tl.load(a.easing) + tl.load(geography) * remoteness
    return theta, tl.exp(tl.minimum(tl.load(geography + 1) * remoteness, 600)) * tl.load(a.length_scale)


@triton.jit
def log_length_prior(length: tensor, scale: tensor, BOUNDED: constexpr) -> tensor:
    return (tl.where(length <= scale, 0, -INF) if BOUNDED else -length / scale) - tl.log(scale)


@triton.jit
def count_move(a: Arrays, move: constexpr, tried: tensor, accepted: tensor) -> None:
    counts = a.moves + (own_chain(a) * MOVE_COUNT + move) * 2
    tl.atomic_add(counts, tl.cast(tried, tl.int64), sem="relaxed")
    tl.atomic_add(counts + 1, accepted.to(tl.int64), sem="relaxed")


@triton.jit
def has_edge(a: Arrays, pair: tensor, PAIRS: constexpr) -> tensor:
    return tl.load(a.length + own_chain(a) * PAIRS + pair, mask=pair < PAIRS, other=INF) < INF


@triton.jit
def list_edges(a: Arrays, PAIRS: constexpr, TILE: constexpr) -> None:
    chain, count = own_chain(a), tl.zeros((), tl.int32)
    for first in range(0, PAIRS, TILE):
        pair = first + tl.arange(0, TILE)
        found = has_edge(a, pair, PAIRS).to(tl.int32)
        tl.store(a.edges + chain * PAIRS + count + tl.cumsum(found, 0) - 1, pair, mask=found > 0)
        count += tl.sum(found, 0)
    tl.store(a.edge_count + chain, count)


@triton.jit
def listed(a: Arrays, first: tensor, PAIRS: constexpr, SIDE: constexpr) -> tuple[tensor, ...]:
    """(1, edge) pairs and lengths from `list_edges`, and which are not spare."""
    chain, place = own_chain(a), first + tl.arange(0, SIDE)[None, :]
    used = place < tl.load(a.edge_count + chain)
    pair = tl.load(a.edges + chain * PAIRS + place, mask=used, other=0)
    return pair, tl.load(a.length + chain * PAIRS + pair, mask=used, other=INF), used
