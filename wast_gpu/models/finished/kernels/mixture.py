"""The kernel of `batched.mixture`: it explores every trait, walks, and completes every trait."""

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.finished.kernels.explore import (
    Edges,
    complete,
    draw_from_pseudo_prior,
    offer_chance,
    offer_source,
    search,
    sort_edges,
    weigh_search,
)
from wast_gpu.models.finished.kernels.lift import flood
from wast_gpu.models.finished.kernels.sets import entry, only
from wast_gpu.models.finished.kernels.streams import fold, gumbel, stage_key, uniform
from wast_gpu.models.finished.kernels.values import (
    Chain,
    R,
    floor_terms,
    is_live,
    load_scalars,
    log_birth,
    log_floor,
    log_wave,
    own_chain,
    wave_terms,
)
from wast_gpu.models.finished.kernels.walks import by_origin, propose_scale, scalars_at, shares_at, walk_all

SIZES = ("nodes", "traits", "kinds", "sweep", "own_traits")


@triton.jit
def _explore(
    chain: Chain, edges: Edges, weights: tensor, key: tensor, trait: tensor, step: tensor,
    REAL: constexpr, WORDS: constexpr, MARKED: constexpr,
) -> None:  # fmt: skip
    live, word, scalars = is_live(chain, trait), tl.arange(0, WORDS)[None, :], load_scalars(chain)
    terms, source = (
        wave_terms(scalars, chain.nodes, REAL),
        tl.load(chain.source + trait, mask=live, other=0).to(tl.int32),
    )
    reach = flood(chain, trait, word, tl.where(live, only(source, word), 0), tl.zeros_like(word))
    lead = log_wave(chain, trait, live, reach, terms, MARKED) + log_birth(chain, source, REAL)
    lead -= log_floor(chain, trait, live, floor_terms(scalars, chain.nodes, REAL))
    others = live & (uniform(fold(key, R.WAVE), trait, REAL) >= 1 / (1 + tl.exp(-lead)))

    ones = tl.load(chain.planes + trait * WORDS + word, mask=live, other=0)
    zeros = tl.load(chain.planes + (chain.traits + trait) * WORDS + word, mask=live, other=0)
    source = tl.where(others, offer_source(chain, ones, uniform(fold(key, R.SOURCE), trait, REAL)), source)
    mu = entry(scalars, R.MU)
    halfway = (mu * tl.exp(step / 2)).to(REAL)
    tl.debug_barrier()
    tl.store(chain.source + trait, source, mask=others)
    draw_from_pseudo_prior(
        chain, edges, fold(fold(key, R.PSEUDO_PRIOR), trait), trait, others, zeros, halfway
    )
    tl.debug_barrier()
    reach = search(chain, edges, trait, live, word, source)
    tl.debug_barrier()

    own = log_wave(chain, trait, live, reach, terms, MARKED) - terms[4] + log_birth(chain, source, REAL)
    own -= tl.log(offer_chance(chain, ones, source, REAL))
    for which_mu in range(2):
        found = weigh_search(
            chain, edges, trait, live, zeros, own, (mu * tl.exp(step * which_mu)).to(REAL), halfway
        )
        for grade in tl.static_range(R.CLASSES):
            tl.store(weights + (grade + which_mu * R.CLASSES) * chain.traits + trait, found[grade], mask=live)


@triton.jit(do_not_specialize=SIZES)
def kernel(  # type: ignore[no-untyped-def]
    arrays, nodes, traits, kinds, sweep, own_traits,
    REAL: tl.constexpr, TILE: tl.constexpr, WORDS: tl.constexpr, MARKED: tl.constexpr,
):  # fmt: skip
    chain, key = own_chain(arrays, nodes, traits, kinds, WORDS), stage_key(arrays, sweep, R.MIXTURE)
    number, pairs = tl.program_id(0).to(tl.int64), nodes * (nodes - 1) // 2
    listed, weights = arrays.edges + 2 * number * pairs, arrays.weights + number * 2 * R.CLASSES * traits
    count = sort_edges(chain, listed + pairs, listed, TILE)
    edges = Edges(listed, count, arrays.ends, arrays.tried + number * nodes * traits * WORDS)
    scale = propose_scale(chain, fold(fold(key, R.WALK), 0), own_traits)
    for start in range(0, traits, TILE):
        _explore(
            chain, edges, weights, key, start + tl.arange(0, TILE)[:, None], scale[0], REAL, WORDS, MARKED
        )
    tl.debug_barrier()

    point = walk_all(chain, weights, fold(key, R.WALK), scale, kinds, tl.load(arrays.frozen + number), TILE)
    scalars = scalars_at(chain, point)[1]
    for start in range(0, traits, TILE):
        trait = start + tl.arange(0, TILE)[:, None]
        live = is_live(chain, trait)
        found, dice = by_origin(chain, weights, point, scalars, trait, live), fold(fold(key, R.GRADE), trait)
        wave = uniform(fold(key, R.ORIGIN), trait, REAL) < 1 / (1 + tl.exp(found[7] - found[6]))
        easy = found[0] + tl.where(wave, found[3], 0) + gumbel(dice, 0, REAL)
        middle = found[1] + tl.where(wave, found[4], 0) + gumbel(dice, 1, REAL)
        hard = found[2] + tl.where(wave, found[5], 0) + gumbel(dice, 2, REAL)
        grade = tl.where(easy >= tl.maximum(middle, hard), 0, tl.where(middle >= hard, 1, 2))
        tl.store(chain.grade + trait, grade, mask=live)
        anywhere = tl.minimum((uniform(fold(key, R.ANY_SOURCE), trait, REAL) * nodes).to(tl.int32), nodes - 1)
        tl.store(chain.source + trait, anywhere, mask=live & ~wave)
        mu = entry(scalars, R.MU).to(REAL)
        complete(chain, edges, fold(fold(key, R.REDRAW), trait), trait, live, wave, grade, mu, WORDS)

    tl.debug_barrier()
    tl.store(chain.parameters + tl.arange(0, R.LOG_SCORE), scalars)
    for kind in range(tl.where(tl.load(chain.constants + R.SHARES_PRIOR) > 0, kinds, 0)):
        shares = shares_at(chain, point, kind, tl.float64)
        tl.debug_barrier()
        for part in tl.static_range(R.CLASSES):
            tl.store(chain.parameters + R.BIRTHS + nodes + R.CLASSES * kind + part, shares[part])
