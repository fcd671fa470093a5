"""The kernel of `batched.edges`: all of a sweep's pair steps and slides in one launch."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.finished.kernels.layout import Arrays
from wast_gpu.models.finished.kernels.lift import Lifted, lift, place, weigh
from wast_gpu.models.finished.kernels.sets import entry, pair_index
from wast_gpu.models.finished.kernels.streams import fold, gumbel, stage_key, uniform
from wast_gpu.models.finished.kernels.values import (
    INF,
    Chain,
    R,
    count_move,
    load_scalars,
    log,
    own_chain,
    pair_prior,
    wave_terms,
)

SIZES = ("nodes", "traits", "kinds", "sweep", "pair_steps", "slides")


@triton.jit
def _joined(chain: Chain, a: tensor, node: tensor) -> tensor:
    """(node,) 1 where there is an edge to a."""
    others = (node < chain.nodes) & (node != a)
    return (tl.load(chain.length + pair_index(chain.nodes, a, node), mask=others, other=INF) < INF).to(
        tl.int32
    )


@triton.jit
def _pick_edge(chain: Chain, degree: tensor, node: tensor, rank: tensor) -> tuple[tensor, tensor]:
    """The ends of the edge of this rank, when each edge is counted from both."""
    before = tl.cumsum(degree, 0) <= rank
    a = tl.minimum(tl.sum(before.to(tl.int32), 0), chain.nodes - 1)
    rank -= tl.sum(tl.where(before, degree, 0), 0)
    return a, tl.minimum(
        tl.sum((tl.cumsum(_joined(chain, a, node), 0) <= rank).to(tl.int32), 0), chain.nodes - 1
    )


@triton.jit
def _pair_prior(chain: Chain, pair: tensor, REAL: constexpr) -> tuple[tensor, tensor]:
    thinning, stretch = tl.load(chain.parameters + R.THINNING), tl.load(chain.parameters + R.STRETCH)
    return pair_prior(chain, pair, thinning.to(REAL), stretch.to(REAL))


@triton.jit
def _lattice(
    chain: Chain, key: tensor, pair: tensor, length: tensor, REAL: constexpr, BOUNDED: constexpr
) -> tensor:
    present = length.to(REAL) / _pair_prior(chain, pair, REAL)[1]
    if not BOUNDED:
        present = tl.exp(-present)
    start = tl.where(length < INF, present, uniform(key, R.SHIFT, REAL))
    spacing = tl.minimum(3 * uniform(key, R.SPACING, REAL), 1) / R.LENGTHS
    spacing *= tl.load(chain.constants + R.LENGTHS_ON).to(REAL)
    own_place = (uniform(key, R.PLACE, REAL) * R.LENGTHS).to(tl.int32)
    quantile = start + (tl.arange(0, R.LENGTHS + 1) - own_place) * spacing
    WIDE: constexpr = tl.float64 == REAL
    least, most = (
        tl.full((), 1e-300 if WIDE else 1e-37, REAL),
        tl.full((), 1 - 2.0 ** (-53 if WIDE else -24), REAL),
    )
    return tl.minimum(tl.maximum(quantile - tl.floor(quantile), least), most)


@triton.jit
def _lifted(arrays: Arrays, traits: tensor, which: tensor, WORDS: constexpr) -> Lifted:
    first = tl.program_id(0).to(tl.int64) * traits
    own = 2 * first + which * traits
    return Lifted(
        arrays.joined + own * WORDS,
        arrays.gain + own,
        arrays.listed_gain + first,
        arrays.listed_grade + first,
    )


@triton.jit(do_not_specialize=SIZES)
def kernel(  # type: ignore[no-untyped-def]
    arrays, nodes, traits, kinds, sweep, pair_steps, slides,
    REAL: tl.constexpr, TILE: tl.constexpr, WORDS: tl.constexpr, MARKED: tl.constexpr, BOUNDED: tl.constexpr,
):  # fmt: skip
    chain, stage = own_chain(arrays, nodes, traits, kinds, WORDS), stage_key(arrays, sweep, R.EDGES)
    node, option = tl.arange(0, 32 * WORDS), tl.arange(0, R.LENGTHS + 1)
    terms, mu = wave_terms(load_scalars(chain), nodes, REAL), tl.load(chain.parameters + R.MU).to(REAL)
    degree = tl.zeros_like(node)
    for other in range(nodes):
        degree += _joined(chain, other, node)
    for step in range(tl.where(tl.load(arrays.frozen + tl.program_id(0)) == 0, pair_steps + slides, 0)):
        key, sliding, ends = fold(stage, step), step >= pair_steps, tl.sum(degree, 0)
        keeping = sliding | (tl.load(chain.constants + R.PAIRS_ON) == 0)
        on_edge, first = keeping | (uniform(key, R.BRANCH, REAL) < 0.5), uniform(key, R.FIRST, tl.float64)
        a, b = _pick_edge(chain, degree, node, (first * ends).to(tl.int32))
        a = tl.where(on_edge, a, (first * nodes).to(tl.int32))
        chances = arrays.tables + tl.where(sliding, 2 * nodes * nodes, 0)
        running = tl.load(
            chances + (nodes + tl.where(sliding, b, a)) * nodes + node, mask=node < nodes, other=1
        )
        c = tl.sum((running <= uniform(key, R.SECOND, tl.float64)).to(tl.int32), 0)
        b = tl.where(on_edge, b, c)
        free = tl.load(chain.length + pair_index(nodes, a, c), mask=a != c, other=0) == INF
        if ((ends > 0) | ~on_edge) & (free | ~sliding):
            before = tl.load(chain.length + pair_index(nodes, a, b))
            present = (before < INF).to(tl.int32)
            quantile = _lattice(chain, key, pair_index(nodes, a, b), before, REAL, BOUNDED)
            if_empty = (tl.load(chances + a * nodes + b) + tl.load(chances + b * nodes + a)).to(REAL) / nodes
            if_edge = if_empty + 1 / (ends // 2 + 1 - present).to(REAL)
            best, winner, after = tl.full((), -INF, tl.float64), 0, tl.full((), INF, REAL)
            for which in range(1 + sliding.to(tl.int32)):
                end, lifted = tl.where(which == 0, b, c), _lifted(arrays, traits, which, WORDS)
                count = lift(chain, lifted, a, end, terms, TILE, WORDS, MARKED)
                theta, scale = _pair_prior(chain, pair_index(nodes, a, end), REAL)
                length = scale * (quantile if BOUNDED else -tl.log(quantile))
                picked = tl.where(sliding, tl.load(chances + end * nodes + b + c - end).to(REAL), if_edge)
                marks = tl.load(chain.constants + R.POWER) * weigh(lifted, count, mu * length)
                marks += log(picked / R.LENGTHS) - theta
                marks = tl.where(option < R.LENGTHS, marks, tl.where(keeping, -INF, log(if_empty)))
                marks += gumbel(fold(fold(key, R.OPTION), which), option, REAL)
                mark = tl.max(marks, 0)
                index = tl.min(tl.where(marks == mark, option, R.LENGTHS), 0)
                if mark > best:
                    best, winner = mark, which
                    after = tl.where(index < R.LENGTHS, entry(length, index), INF)
                tl.debug_barrier()
            end, stays = tl.where(winner == 0, b, c), (after < INF).to(tl.int32)
            tl.store(chain.length + pair_index(nodes, a, b), INF)
            tl.debug_barrier()
            if stays != 0:
                tl.store(chain.length + pair_index(nodes, a, end), after.to(tl.float64))
                place(
                    chain,
                    _lifted(arrays, traits, winner, WORDS),
                    a,
                    end,
                    mu * after,
                    fold(key, R.COINS),
                    TILE,
                    WORDS,
                )
            degree += ((node == a) | (node == end)) * stays - ((node == a) | (node == b)) * present
            count_move(chain, sliding.to(tl.int32), (winner != 0) | (stays != present))
            tl.debug_barrier()
