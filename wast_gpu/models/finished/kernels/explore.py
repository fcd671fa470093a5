"""The passes of `batched.explore`, each for one tile of traits.

A thread changes single bits of its traits' patterns by atomic operations, which it need not wait for.
"""

from typing import Any, NamedTuple

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.finished.kernels.sets import has, only, size
from wast_gpu.models.finished.kernels.streams import uniform
from wast_gpu.models.finished.kernels.values import EASY, HARD, INF, MIDDLE, Chain, R, by_class, log, weakness


class Edges(NamedTuple):
    pairs: Any  # a pointer to their numbers, shortest first
    total: Any  # how many they are
    ends: Any
    tried: Any  # a pointer to bits laid out as the patterns, which are 0 between sweeps


@triton.jit
def sort_edges(chain: Chain, unsorted: tensor, pairs: tensor, TILE: constexpr) -> tensor:
    """Writes the pairs that have an edge, shortest first, and returns their number."""
    count, every = 0, chain.nodes * (chain.nodes - 1) // 2
    for start in range(0, every, TILE):
        pair = start + tl.arange(0, TILE)
        present = (tl.load(chain.length + pair, mask=pair < every, other=INF) < INF).to(tl.int32)
        tl.store(unsorted + count + tl.cumsum(present, 0) - 1, pair, mask=present != 0)
        count += tl.sum(present, 0)
    tl.debug_barrier()
    for start in range(0, count, TILE):
        place = start + tl.arange(0, TILE)
        pair = tl.load(unsorted + place, mask=place < count, other=0)
        length, rank = tl.load(chain.length + pair), tl.zeros_like(place)
        for other in range(count):
            rival = tl.load(chain.length + tl.load(unsorted + other))
            rank += ((rival < length) | (rival == length) & (place > other)).to(tl.int32)
        tl.store(pairs + rank, pair, mask=place < count)
    tl.debug_barrier()
    return count


@triton.jit
def _edge(chain: Chain, edges: Edges, index: tensor) -> tuple[tensor, ...]:
    """Its pair, and its two nodes."""
    pair = tl.load(edges.pairs + index)
    second = edges.ends + chain.nodes * (chain.nodes - 1) // 2
    return pair, tl.load(edges.ends + pair).to(tl.int32), tl.load(second + pair).to(tl.int32)


@triton.jit
def _word(chain: Chain, trait: tensor, a: tensor, b: tensor, WORDS: constexpr) -> tensor:
    """Where in a pattern the bit of b among a's neighbours lies."""
    return (a * chain.traits + trait) * WORDS + (b >> 5)


@triton.jit
def _bit(words: tensor, b: tensor, mask: tensor) -> tensor:
    return (tl.load(words, mask=mask, other=0) >> (b & 31) & 1) != 0


@triton.jit
def _set(
    chain: Chain, trait: tensor, a: tensor, b: tensor, opens: tensor, mask: tensor, WORDS: constexpr
) -> None:
    of_a, of_b = (
        chain.pattern + _word(chain, trait, a, b, WORDS),
        chain.pattern + _word(chain, trait, b, a, WORDS),
    )
    flips = mask & (_bit(of_a, b, mask) != opens)
    tl.atomic_xor(of_a, flips.to(tl.int32) << (b & 31), mask=flips, sem="relaxed")
    tl.atomic_xor(of_b, flips.to(tl.int32) << (a & 31), mask=flips, sem="relaxed")


@triton.jit
def offer_chance(chain: Chain, ones: tensor, node: tensor, REAL: constexpr) -> tensor:
    shown = has(ones, node).to(REAL) / tl.maximum(size(ones), 1).to(REAL)
    return tl.full((), R.ANYWHERE, REAL) / chain.nodes + (1 - R.ANYWHERE) * shown


@triton.jit
def offer_source(chain: Chain, ones: tensor, target: tensor) -> tensor:
    running, source = tl.zeros_like(target), tl.zeros(target.shape, tl.int32)
    for node in range(chain.nodes):
        source = tl.where(running <= target, node, source)
        running += offer_chance(chain, ones, node, target.dtype)
    return source


@triton.jit
def _pseudo_prior(cost: tensor) -> tuple[tensor, tensor]:
    """An edge's chances under the pseudo-prior, within the row and next to a 0."""
    # The constants come second, since the interpreter of Triton 3.7 takes constant × tensor for a constant.
    within = tl.exp(-tl.minimum(tl.maximum(cost * R.WITHIN, R.LEAST_COST), R.MOST_COST))
    odds = within * R.ACROSS * within / (1 - within * within)
    return within, odds / (1 + odds)


@triton.jit
def draw_from_pseudo_prior(
    chain: Chain, edges: Edges, key: tensor, trait: tensor, others: tensor, zeros: tensor, mu: tensor
) -> None:
    for index in range(edges.total):
        pair, a, b = _edge(chain, edges, index)
        within, across = _pseudo_prior(mu * tl.load(chain.length + pair).to(mu.dtype))
        opens = uniform(key, pair, mu.dtype) < tl.where(has(zeros, a) | has(zeros, b), across, within)
        _set(chain, trait, a, b, opens, others, zeros.shape[1])


@triton.jit
def search(chain: Chain, edges: Edges, trait: tensor, live: tensor, word: tensor, source: tensor) -> tensor:
    """Marks the edges that it tries, and returns the reach."""
    reach, limit, grown = only(source, word), chain.nodes // 3, 1
    while (grown > 0) | (limit < edges.total):
        limit += limit // 3 + 1
        before = reach
        for index in range(tl.minimum(limit, edges.total)):
            _, a, b = _edge(chain, edges, index)
            place, trying = _word(chain, trait, a, b, word.shape[1]), live & (has(reach, a) != has(reach, b))
            tl.atomic_or(edges.tried + place, trying.to(tl.int32) << (b & 31), mask=trying, sem="relaxed")
            reach |= tl.where(_bit(chain.pattern + place, b, trying), only(a, word) | only(b, word), 0)
        grown = tl.max((reach != before).to(tl.int32))
    return reach


@triton.jit
def _log_state(opened: tensor, shut: tensor, cost: tensor) -> tensor:
    return tl.where(opened, -cost, tl.where(shut, log(weakness(cost)), 0))


@triton.jit
def weigh_search(
    chain: Chain,
    edges: Edges,
    trait: tensor,
    live: tensor,
    zeros: tensor,
    own: tensor,
    mu: tensor,
    halfway: tensor,
) -> tuple[tensor, ...]:
    """For each class, `own` plus the log of the tried edges' chance, over that under the pseudo-prior."""
    easy, middle, hard = own, own, own
    for index in range(edges.total):
        pair, a, b = _edge(chain, edges, index)
        place = _word(chain, trait, a, b, zeros.shape[1])
        length = tl.load(chain.length + pair).to(mu.dtype)
        tried = _bit(edges.tried + place, b, live)
        opened = _bit(chain.pattern + place, b, tried)
        shut = tried & ~opened
        within, across = _pseudo_prior(halfway * length)
        inner = tl.where(opened, tl.log(within), tl.log(1 - within))
        outer = tl.where(opened, tl.log(across), tl.log(1 - across))
        pseudo = tl.where(tried, tl.where(has(zeros, a) | has(zeros, b), outer, inner), 0)
        easy += _log_state(opened, shut, mu * length * EASY) - pseudo
        middle += _log_state(opened, shut, mu * length * MIDDLE) - pseudo
        hard += _log_state(opened, shut, mu * length * HARD) - pseudo
    return easy, middle, hard


@triton.jit
def complete(
    chain: Chain, edges: Edges, key: tensor, trait: tensor, live: tensor, wave: tensor, grade: tensor,
    mu: tensor, WORDS: constexpr,
) -> None:  # fmt: skip
    for index in range(edges.total):
        pair, a, b = _edge(chain, edges, index)
        marks = edges.tried + _word(chain, trait, a, b, WORDS)
        tried, cost = _bit(marks, b, live), mu * tl.load(chain.length + pair).to(mu.dtype)
        tl.atomic_xor(marks, tried.to(tl.int32) << (b & 31), mask=tried, sem="relaxed")
        strength = by_class(grade, tl.exp(-cost * EASY), tl.exp(-cost * MIDDLE), tl.exp(-cost * HARD))
        _set(chain, trait, a, b, uniform(key, pair, mu.dtype) < strength, live & ~(tried & wave), WORDS)
