"""What a graph move is made of: a kernel makes an offer, `try_offer` scores it, and a third decides.

An offer has two sides: the OLD edge, which is lifted, and the NEW one. A length of inf is no edge. Each side
has a LENGTH, the log PRIOR and proposal terms of taking it in place of the other, and the log ODDS of its
birth. None of them holds the likelihood.
"""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.timed.kernels.triton_kernel import ABSENT, INF, arrivals, integrate
from wast_gpu.models.timed.samplers.batched.fused.chains import Arrays
from wast_gpu.models.timed.samplers.batched.fused.tools import (
    COIN_RANGE,
    coins,
    has_edge,
    own_chain,
    own_traits,
    strength,
    value,
)

OLD, NEW, SHUT = map(constexpr, range(3))
LENGTH, PRIOR, ODDS = map(constexpr, range(3))


@triton.jit
def offer(a: Arrays, term: constexpr, side: tensor) -> tensor:
    """A pointer into the chain's offer."""
    return a.offer + (own_chain(a) * 3 + term) * 2 + side


@triton.jit
def offered_pair(a: Arrays, side: tensor) -> tensor:
    return a.offered_pair + own_chain(a) * 2 + side


@triton.jit
def _tried(a: Arrays, side: tensor, row: tensor) -> tensor:
    return a.tried + tl.cast(side, tl.int64) * a.chains * a.traits + row


@triton.jit
def _weights(a: Arrays, pair: tensor, TUNED: constexpr, PAIRS: constexpr) -> tensor:
    weight = has_edge(a, pair, PAIRS).to(tl.int64)
    if TUNED:
        visit = tl.load(a.visit + pair, mask=weight > 0, other=0)
        weight = visit + tl.load(a.birth + pair, mask=(weight == 0) & (pair < PAIRS), other=0)
    return weight


@triton.jit
def pick(a: Arrays, u: tensor, TUNED: constexpr, PAIRS: constexpr, TILE: constexpr) -> tuple[tensor, tensor]:
    """A pair by its tuned weight, or else any edge alike; and the sum of the weights."""
    total, before, picked = tl.zeros((), tl.int64), tl.zeros((), tl.int64), tl.zeros((), tl.int32)
    for first in range(0, PAIRS, TILE):
        total += tl.sum(_weights(a, first + tl.arange(0, TILE), TUNED, PAIRS), 0)
    for first in range(0, PAIRS, TILE):
        weight = _weights(a, first + tl.arange(0, TILE), TUNED, PAIRS)
        picked += tl.sum((before + tl.cumsum(weight, 0) <= (u * total).to(tl.int64)).to(tl.int32), 0)
        before += tl.sum(weight, 0)
    return tl.minimum(picked, PAIRS - 1), total


@triton.jit
def try_offer(
    a: Arrays, NODES: constexpr, PAIRS: constexpr, KINDS: constexpr,
    POINTS: constexpr, ROWS: constexpr, GROUP: constexpr, WIDTH: constexpr,
) -> None:  # fmt: skip
    """Fills `tried`. One score is known, and another is integrated only if an edge changes an arrival."""
    row, table, live = own_traits(a, ROWS)
    node, kind = tl.arange(0, WIDTH)[None, :], own_chain(a) * KINDS + tl.load(a.kind + table)
    age = tl.load(a.age + node, mask=node < NODES, other=0)
    nu, horizon = tl.load(a.nu + kind).to(age.dtype), tl.load(a.horizon + kind).to(age.dtype)
    cell = tl.load(a.cells + table[:, None] * NODES + node, mask=node < NODES, other=ABSENT)
    length, opened = a.length + own_chain(a) * PAIRS, a.opened + row[:, None] * PAIRS
    source, lifted = tl.load(a.source + row)[:, None], tl.load(offered_pair(a, OLD))
    without = arrivals(length, opened, source, horizon[:, None], lifted, -1, INF, NODES, WIDTH)
    now = tl.load(a.score + row)
    shut = now
    for side in range(2):
        pair, span = tl.load(offered_pair(a, side)), tl.load(offer(a, LENGTH, side))
        until = tl.where(span < INF, horizon, 0)[:, None]
        over = arrivals(length, opened, source, until, lifted, pair, span, NODES, WIDTH)
        matters = (tl.max((over < without).to(tl.int32), 1) > 0) & live
        was_open = tl.load(a.opened + row * PAIRS + pair, mask=matters & (side == OLD), other=0) != 0
        arrival = tl.where(was_open[:, None], without, over) + age
        found = integrate(cell, arrival, nu, tl.where(matters, horizon, 0), a.quadrature, POINTS, GROUP)
        tl.store(_tried(a, side, row), tl.where(matters & ~was_open, found, shut), mask=live)
        shut = tl.where(was_open, found, shut)
    tl.store(_tried(a, SHUT, row), shut, mask=live)


@triton.jit
def _terms(a: Arrays, side: tensor, trait: tensor, KINDS: constexpr) -> tuple[tensor, ...]:
    """The traits' places; the chance that the side's edge is open; and their scores if it is, and if not."""
    within = tl.minimum(trait, a.traits - 1)
    row, kind = own_chain(a) * a.traits + within, tl.load(a.kind + own_chain(a) * a.table_step + within)
    chance = strength(a, kind, tl.load(offer(a, LENGTH, side)), KINDS)
    return row, chance, tl.load(_tried(a, side, row)), tl.load(_tried(a, SHUT, row))


@triton.jit
def log_gain(a: Arrays, side: constexpr, KINDS: constexpr, TILE: constexpr) -> tensor:
    """Log value of all traits with the side's edge summed out, over that without it, tempered."""
    total = tl.zeros((TILE,), tl.float64)
    for first in range(0, a.traits, TILE):
        trait = first + tl.arange(0, TILE)
        row, chance, opened, shut = _terms(a, side, trait, KINDS)
        gain = value(a, row, chance * opened + (1 - chance) * shut) / value(a, row, shut)
        total += tl.where(trait < a.traits, tl.log(gain), 0)
    return tl.load(a.inverse_temperature) * tl.sum(total, 0)


@triton.jit
def place(
    a: Arrays, side: tensor, kept: tensor, key: tensor, PAIRS: constexpr, KINDS: constexpr, TILE: constexpr
) -> None:
    """Puts the side's edge in place of the old one, or none unless `kept`, and draws its states."""
    lifted, pair = tl.load(offered_pair(a, OLD)), tl.load(offered_pair(a, side))
    tl.store(a.length + own_chain(a) * PAIRS + lifted, INF, mask=lifted != pair)
    tl.store(a.length + own_chain(a) * PAIRS + pair, tl.where(kept, tl.load(offer(a, LENGTH, side)), INF))
    for first in range(0, a.traits, TILE):
        trait = first + tl.arange(0, TILE)
        row, chance, opened, shut = _terms(a, side, trait, KINDS)
        yes = kept.to(tl.float64) * chance * value(a, row, opened)
        either = yes + (1 - chance) * value(a, row, shut)
        opens = coins(tl.load(a.salt + row), key) * either < yes * COIN_RANGE
        tl.store(a.opened + row * PAIRS + pair, opens.to(tl.uint8), mask=trait < a.traits)
        tl.store(a.score + row, tl.where(opens, opened, shut), mask=trait < a.traits)
