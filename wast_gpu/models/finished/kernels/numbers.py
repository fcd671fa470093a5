"""The kernel of `batched.numbers`. Each trait's and each pair's term is summed in float64."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.finished.kernels.sets import entry
from wast_gpu.models.finished.kernels.streams import fold, stage_key, uniform
from wast_gpu.models.finished.kernels.values import (
    INF,
    Chain,
    R,
    count_move,
    floor_terms,
    is_live,
    load_scalars,
    log_add,
    log_birth,
    log_floor,
    log_wave,
    own_chain,
    pair_prior,
    wave_terms,
)

SIZES = ("nodes", "traits", "kinds", "sweep", "own_traits")


@triton.jit
def _log_traits(
    chain: Chain,
    scalars: tensor,
    traits: tensor,
    REAL: constexpr,
    TILE: constexpr,
    WORDS: constexpr,
    MARKED: constexpr,
) -> tensor:
    waves, floors = wave_terms(scalars, chain.nodes, REAL), floor_terms(scalars, chain.nodes, REAL)
    total = tl.zeros((TILE, 1), tl.float64)
    for start in range(0, traits, TILE):
        trait = start + tl.arange(0, TILE)[:, None]
        live = is_live(chain, trait) & (trait < traits)
        reach = tl.load(chain.reach + trait * WORDS + tl.arange(0, WORDS)[None, :], mask=live, other=0)
        birth = log_birth(chain, tl.load(chain.source + trait, mask=live, other=0), REAL)
        wave = log_wave(chain, trait, live, reach, waves, MARKED) + birth
        total += tl.where(live, log_add(wave, log_floor(chain, trait, live, floors)), 0).to(tl.float64)
    return tl.sum(total)


@triton.jit
def _log_graph(chain: Chain, scalars: tensor, REAL: constexpr, TILE: constexpr, BOUNDED: constexpr) -> tensor:
    thinning, stretch = entry(scalars, R.THINNING).to(REAL), entry(scalars, R.STRETCH).to(REAL)
    factor = (entry(scalars, R.MU) / tl.load(chain.parameters + R.MU)).to(REAL)
    total, pairs = tl.zeros((TILE,), tl.float64), chain.nodes * (chain.nodes - 1) // 2
    for start in range(0, pairs, TILE):
        pair = start + tl.arange(0, TILE)
        length = tl.load(chain.length + pair, mask=pair < pairs, other=INF).to(REAL)
        theta, scale = pair_prior(chain, tl.minimum(pair, pairs - 1), thinning, stretch)
        ratio = length / (scale * factor)
        if BOUNDED:
            ratio = tl.where(ratio <= 1, tl.zeros_like(ratio), INF)
        term = tl.where(length < INF, -ratio - tl.log(scale * factor) - theta, 0)
        total += tl.where(pair < pairs, term - log_add(-theta, tl.zeros_like(theta)), 0).to(tl.float64)
    return tl.sum(total, 0)


@triton.jit(do_not_specialize=SIZES)
def kernel(  # type: ignore[no-untyped-def]
    arrays, nodes, traits, kinds, sweep, own_traits,
    REAL: tl.constexpr, TILE: tl.constexpr, WORDS: tl.constexpr, MARKED: tl.constexpr, BOUNDED: tl.constexpr,
):  # fmt: skip
    chain, stage = own_chain(arrays, nodes, traits, kinds, WORDS), stage_key(arrays, sweep, R.NUMBERS)
    scalars, slot = load_scalars(chain), tl.arange(0, R.LOG_SCORE)
    of_traits = _log_traits(chain, scalars, traits, REAL, TILE, WORDS, MARKED)
    of_graph = _log_graph(chain, scalars, REAL, TILE, BOUNDED)
    for attempt in range(tl.where(tl.load(arrays.frozen + tl.program_id(0)) == 0, R.ROUNDS * R.LOG_SCORE, 0)):
        which = tl.cast(attempt, tl.int32) % R.LOG_SCORE
        prior = tl.load(chain.constants + which)
        if prior > 0:
            key, share = fold(stage, attempt), (which >= R.MISSED) & (which <= R.LOSS)
            jump = (4 * uniform(key, R.STEP, tl.float64) - 2) * tl.exp(
                -3.5 * uniform(key, R.SIZE, tl.float64)
            )
            before = entry(scalars, which)
            after = before * tl.exp(jump)
            proposed = tl.where(slot == which, after, scalars)
            if share:
                then = _log_traits(chain, proposed, traits, REAL, TILE, WORDS, MARKED)
                change = tl.where(
                    after < 1, then - of_traits + (prior - 1) * tl.log((1 - after) / (1 - before)), -INF
                )
            else:
                then = _log_graph(chain, proposed, REAL, TILE, BOUNDED)
                change = then - of_graph + (before - after) / prior
            moved = tl.log(uniform(key, R.ACCEPT, tl.float64)) < change + jump
            scalars = tl.where(moved, proposed, scalars)
            of_traits, of_graph = (
                tl.where(moved & share, then, of_traits),
                tl.where(moved & ~share, then, of_graph),
            )
            count_move(chain, 2 + which, moved)

    factor, pairs = tl.load(chain.parameters + R.MU) / entry(scalars, R.MU), nodes * (nodes - 1) // 2
    for start in range(0, pairs, TILE):
        pair = start + tl.arange(0, TILE)
        length = tl.load(chain.length + pair, mask=pair < pairs, other=INF)
        tl.debug_barrier()
        tl.store(chain.length + pair, length * factor, mask=length < INF)
    tl.store(chain.parameters + slot, scalars)
    tl.store(
        chain.parameters + R.LOG_SCORE, _log_traits(chain, scalars, own_traits, REAL, TILE, WORDS, MARKED)
    )
