"""The random walks of `batched.mixture`. Its masses lie in the first six of eight lanes."""

from typing import Any, NamedTuple

import triton
import triton.language as tl
from triton.language import constexpr, tensor

from wast_gpu.models.finished.kernels.sets import entry
from wast_gpu.models.finished.kernels.streams import fold, uniform
from wast_gpu.models.finished.kernels.values import (
    INF,
    Chain,
    R,
    by_class,
    count_move,
    floor_terms,
    is_live,
    load_scalars,
    log,
    log_add,
    log_floor,
)


class Point(NamedTuple):
    step: Any
    turn: Any
    tilt: Any


@triton.jit
def shares_at(chain: Chain, point: Point, kind: tensor, REAL: constexpr) -> tuple[tensor, ...]:
    """A type's three shares, and what they were divided by."""
    own = chain.parameters + R.BIRTHS + chain.nodes + R.CLASSES * kind
    easy = tl.load(own + point.turn).to(REAL) * entry(point.tilt, 0).to(REAL)
    middle = tl.load(own + (point.turn + 1) % R.CLASSES).to(REAL) * entry(point.tilt, 1).to(REAL)
    hard = tl.load(own + (point.turn + 2) % R.CLASSES).to(REAL) * entry(point.tilt, 2).to(REAL)
    total = easy + middle + hard
    return easy / total, middle / total, hard / total, total


@triton.jit
def scalars_at(chain: Chain, point: Point) -> tuple[tensor, tensor]:
    """The masses and the scalars. φ, ε and ρ have the same lanes in both."""
    lane, scalars = tl.arange(0, R.LOG_SCORE), load_scalars(chain)
    easy, middle, hard, waves = shares_at(chain, point, 0, tl.float64)
    odds = scalars / (1 - scalars) * point.tilt
    moving = (lane >= R.INHERITED) & (lane <= R.LOSS) & (tl.load(chain.constants + lane) > 0)
    scalars = tl.where(moving, odds / (odds + tl.where(lane == R.INHERITED, waves, 1)), scalars)
    shares = waves * tl.where(lane == 0, easy, tl.where(lane == 1, middle, hard))
    return tl.where(lane < R.CLASSES, shares, odds), tl.where(
        lane == R.MU, scalars * tl.exp(point.step), scalars
    )


@triton.jit
def by_origin(
    chain: Chain, weights: tensor, point: Point, scalars: tensor, trait: tensor, live: tensor
) -> tuple[tensor, ...]:
    """The log shares of the three classes, their log weights, and the log values as a wave and as none."""
    REAL: constexpr = weights.dtype.element_ty
    shares = shares_at(chain, point, tl.load(chain.facts + trait, mask=live, other=0), REAL)
    rest, own = log(1 - scalars), weights + tl.where(point.step == 0, 0, R.CLASSES * chain.traits) + trait
    easy, middle = tl.load(own, mask=live, other=0), tl.load(own + chain.traits, mask=live, other=0)
    hard = tl.load(own + 2 * chain.traits, mask=live, other=0)
    logs = log(shares[0]), log(shares[1]), log(shares[2])
    wave = log_add(log_add(logs[0] + easy, logs[1] + middle), logs[2] + hard)
    wave += (entry(rest, R.INHERITED) + entry(rest, R.PARALLEL)).to(REAL)
    floor = log_floor(chain, trait, live, floor_terms(scalars, chain.nodes, REAL))
    return logs[0], logs[1], logs[2], easy, middle, hard, wave, floor


@triton.jit
def _log_density(chain: Chain, weights: tensor, point: Point, kinds: tensor, TILE: constexpr) -> tensor:
    lane, scalars, sums = (
        tl.arange(0, R.LOG_SCORE),
        scalars_at(chain, point)[1],
        tl.zeros((TILE, 1), tl.float64),
    )
    for start in range(0, chain.traits, TILE):
        trait = start + tl.arange(0, TILE)[:, None]
        live = is_live(chain, trait)
        found = by_origin(chain, weights, point, scalars, trait, live)
        sums += tl.where(live, log_add(found[6], found[7]), 0).to(tl.float64)
    prior = tl.load(chain.constants + lane, mask=(lane >= R.INHERITED) & (lane <= R.LOSS), other=0)
    total = tl.sum(sums) + tl.sum(tl.where(prior > 0, log(scalars) + prior * log(1 - scalars), 0), 0)
    for kind in range(kinds):
        easy, middle, hard, _ = shares_at(chain, point, kind, tl.float64)
        total += tl.load(chain.constants + R.SHARES_PRIOR) * log(easy * middle * hard)
    mu, mean = entry(scalars, R.MU), tl.load(chain.constants + R.SCALE_PRIOR)
    return total + tl.where(mean > 0, tl.log(mu) - mu / mean, 0)


@triton.jit
def propose_scale(chain: Chain, key: tensor, own_traits: tensor) -> tuple[tensor, ...]:
    """The fields of a Point, and the log Jacobian."""
    on, up = tl.load(chain.constants + R.SCALE_PRIOR) > 0, uniform(key, R.STEP, tl.float64) < 0.5
    leap = on & (uniform(key, R.KIND, tl.float64) < R.LEAPS) & (tl.load(chain.constants + R.SHARES_PRIOR) > 0)
    small = (1 + 2 * uniform(key, R.SIZE, tl.float64)) / tl.sqrt(tl.cast(own_traits + 8, tl.float64))
    step = tl.where(leap, tl.full((), R.LEAP, tl.float64), tl.where(on, small, 0))
    step, turn = tl.where(up, step, -step), tl.where(leap, tl.where(up, 1, 2), 0)
    lane, jacobian = tl.arange(0, R.LOG_SCORE), tl.zeros_like(step)
    tilt = tl.full((R.LOG_SCORE,), 1, tl.float64)
    if leap & (uniform(key, R.KIND, tl.float64) < tl.load(chain.constants + R.FLOOR_LEAPS)):
        turn, u = tl.zeros_like(turn), uniform(key, R.SPLIT, tl.float64)
        mass = scalars_at(chain, Point(step, turn, tilt))[0]
        easy, middle, hard, kept = entry(mass, 0), entry(mass, 1), entry(mass, 2), entry(mass, 3)
        raised = tl.where(lane < 3, by_class(lane, middle, hard * (1 - u), hard * u), kept + easy)
        lowered = tl.where(lane < 3, by_class(lane, kept * (1 - u), easy, middle + hard), kept * u)
        tilt = tl.where(lane < 4, tl.where(step + 0 * tilt > 0, raised, lowered) / mass, 1)
        jacobian = tl.log(tl.where(up, hard / (kept + easy), kept / (middle + hard))) - tl.sum(
            tl.log(tilt), 0
        )
    return step, turn, tilt, jacobian


@triton.jit
def _walk(chain: Chain, key: tensor, point: Point, walk: tensor) -> tensor:
    lane, mass = tl.arange(0, R.LOG_SCORE), scalars_at(chain, point)[0]
    size, side = uniform(key, R.SIZE, tl.float64), uniform(key, R.STEP, tl.float64)
    factor, other = tl.exp((4 * side - 2) * tl.exp(-3.5 * size)), tl.where(walk < 2, walk + 1, 0)
    first, second = entry(mass, walk), entry(mass, other)
    rest = (first + second) / (first * factor + second)
    traded = tl.where(lane == walk, factor * rest, tl.where(lane == other, rest, 1))
    return point.tilt * tl.where(
        tl.zeros_like(lane) + walk < R.TRADES, traded, tl.where(lane == walk - 1, factor, 1)
    )


@triton.jit
def walk_all(
    chain: Chain,
    weights: tensor,
    walks: tensor,
    scale: tl.tuple,
    kinds: tensor,
    frozen: tensor,
    TILE: constexpr,
) -> Point:
    """Attempt -1 only finds the density of the present point, and attempt 0 is that of μ."""
    step, turn, tilt = (
        tl.zeros_like(scale[0]),
        tl.zeros_like(scale[1]),
        tl.full((R.LOG_SCORE,), 1, tl.float64),
    )
    now = tl.full((), -INF, tl.float64)
    for number in range(tl.where(frozen == 0, 2 + R.WALKS * R.MIXTURE_ROUNDS, 0)):
        attempt = tl.cast(number, tl.int32) - 1
        key, which = (
            fold(walks, tl.maximum(attempt, 0)),
            tl.where(attempt > 0, 1 + (attempt - 1) % R.WALKS, 0),
        )
        if (attempt < 0) | (tl.load(chain.constants + R.MIXTURE_ON + which) != 0):
            new_step, new_turn = (
                tl.where(attempt == 0, scale[0], step),
                tl.where(attempt == 0, scale[1], turn),
            )
            new_tilt, jacobian = tilt, tl.zeros_like(now)
            if attempt == 0:
                new_tilt, jacobian = scale[2], scale[3]
            if attempt > 0:
                new_tilt = _walk(chain, key, Point(step, turn, tilt), which - 1)
            then = _log_density(chain, weights, Point(new_step, new_turn, new_tilt), kinds, TILE)
            moved = tl.log(uniform(key, R.ACCEPT, tl.float64)) < then - now + jacobian
            if moved:
                step, turn, tilt, now = new_step, new_turn, new_tilt, then
            if attempt >= 0:
                count_move(chain, R.FIRST_MIXTURE_MOVE + which, moved)
    return Point(step, turn, tilt)
