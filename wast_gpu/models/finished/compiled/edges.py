"""Metropolis–Hastings moves on the edges of the node that is being visited. An edge's rate is μ d.

`plain.edges` derives their ratios.
"""

import math

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import inline, inner
from wast_gpu.compiled.lanes import lowest_bit
from wast_gpu.compiled.random import uniform
from wast_gpu.models.finished.compiled.bits import count_ones, put, row, signed
from wast_gpu.models.finished.compiled.floats import LOG_ZERO
from wast_gpu.models.finished.compiled.graph import log_shape
from wast_gpu.models.finished.compiled.layout import CLASSES
from wast_gpu.models.finished.compiled.terms import cuts_off, log_fit
from wast_gpu.models.finished.problem import MIDDLE, RESISTANCE
from wast_gpu.models.finished.tuning import Move

PAIR = int(Move.PAIR)
LENGTH = int(Move.LENGTH)
SLIDE = int(Move.SLIDE)
ACCEPT, BRANCH, STEP, FIRST, SECOND, PIVOT = range(6)
FROM_PRIOR = 0.3  # the share of births whose length comes from the prior
MERGE = 0.3  # the share of slides towards another edge that take all its hazard
SPLIT = 0.5  # the share of slides towards an empty pair that give it a part of the hazard


@inner
def set_chances(star: Bundle, slot: int, rate: float) -> float:
    """Returns the log likelihood of the traits that only ask for the edge to be shut."""
    star.present &= ~(1 << slot)
    fit = 0.0
    if rate < np.inf:
        star.present |= 1 << slot
        for grade in range(CLASSES):
            strength = math.exp(-min(rate * RESISTANCE[grade], 69.0))
            star.chance[slot, grade] = strength
            star.chance[slot, CLASSES + grade] = 1 - strength
            fit += star.shut[slot, grade] * math.log(max(1 - strength, 1e-300))
    return fit


@inline
def _log_prior(chain: Bundle, slot: int, rate: float) -> float:
    """The density of an edge at this rate, over the chance of no edge."""
    return chain.star.log_odds[slot] + log_shape(chain.model, rate / chain.star.scale[slot])


@inner
def _offer(
    chain: Bundle, move: int, first: int, x: float, second: int, y: float, ratio: float, key: int
) -> None:
    """Proposes rates for two slots, which may be the same. ratio: the log of all but the likelihood's."""
    star = chain.star
    chain.move_counts[move, 0] += 1
    in_range = -np.inf < ratio < np.inf and x > 0 and y > 0
    if not in_range:
        return
    dying = int(x == np.inf) << first | int(y == np.inf) << second
    remaining = (star.present | 1 << second) & ~dying
    if dying and cuts_off(chain.terms, remaining):
        return  # the likelihood would be 0, and this is far cheaper to find
    present = star.present
    first_row = row(star.chance, first)
    second_row = row(star.chance, second)
    first_fit = second_fit = set_chances(star, first, x)
    gain = first_fit - star.shut_fit[first]
    if second != first:
        second_fit = set_chances(star, second, y)
        gain += second_fit - star.shut_fit[second]
    fit = log_fit(chain)
    log_ratio = chain.model.inverse_temperature * (gain + fit - star.fit) + ratio
    possible = fit > LOG_ZERO / 2 and log_ratio > -37  # no uniform is below exp(-37)
    if possible and (log_ratio > 0 or uniform(key, ACCEPT) < math.exp(log_ratio)):
        star.fit = fit
        star.rate[first] = x
        star.rate[second] = y
        star.shut_fit[first] = first_fit
        star.shut_fit[second] = second_fit
        chain.move_counts[move, 1] += 1
    else:
        star.present = present
        put(star.chance, first, first_row)
        put(star.chance, second, second_row)


@inline
def _stride(key: int) -> float:
    """A symmetric step of size about 1, and never tiny."""
    u = 2 * uniform(key, STEP) - 1
    return u + math.copysign(0.5, u)


@inner
def walk(chain: Bundle, slot: int, key: int) -> None:
    """A random walk on the log of an edge's length."""
    rate = chain.star.rate[slot]
    size = chain.model.spread[chain.star.pair[slot]]
    step = _stride(key) * size * (0.6 if uniform(key, BRANCH) < 0.5 else 1.8)
    new = rate * math.exp(step)
    ratio = _log_prior(chain, slot, new) - _log_prior(chain, slot, rate) + step
    _offer(chain, LENGTH, slot, new, slot, new, ratio, key)


@inner
def toggle(chain: Bundle, slot: int, key: int) -> None:
    """An edge's birth or death. Its rate comes from the prior, or its log from a logistic distribution."""
    star = chain.star
    model = chain.model
    pair = signed(star.pair[slot])
    rate = star.rate[slot]
    scale = star.scale[slot]
    centre = model.centre[pair]
    width = 0.6 * model.spread[pair]
    born = star.rate[slot] == np.inf
    if born:
        u = uniform(key, STEP)
        if uniform(key, BRANCH) < FROM_PRIOR:
            rate = scale * (u if model.bounded else -math.log(u))
        else:
            rate = math.exp(centre + width * math.log(u / (1 - u)))
    tail = math.exp(-abs(math.log(rate) - centre) / width)
    density = FROM_PRIOR * math.exp(log_shape(model, rate / scale)) / scale
    density += (1 - FROM_PRIOR) * tail / ((1 + tail) ** 2 * width * rate)
    ratio = _log_prior(chain, slot, rate) - math.log(density)
    new = rate if born else np.inf
    _offer(chain, PAIR, slot, new, slot, new, ratio if born else -ratio, key)


@inline
def _mirror(x: float) -> float:
    """Turns -log q into the hazard -log(1 - q), and back. Hazards add when edges lie side by side."""
    return -math.log1p(-math.exp(-x)) if x > 0.5 else -math.log(-math.expm1(-x))


@inline
def _log_by_hazard(chain: Bundle, slot: int, cost: float, hazard: float, resistance: float) -> float:
    """The prior as a density of the hazard. The cost is -log q, and |d cost / d hazard| = (1 - q) / q."""
    return _log_prior(chain, slot, cost / resistance) + cost - hazard


@inline
def _pick_slots(chain: Bundle, key: int) -> tuple[int, int]:
    """Any of the edges, and then another slot in proportion to the likeness of the two partners."""
    star = chain.star
    slots = chain.star.present
    for _ in range(int(uniform(key, FIRST) * count_ones(slots))):
        slots &= slots - 1
    first = lowest_bit(slots)
    second = 0
    left = uniform(key, SECOND) * star.pull[first]
    partner = signed(star.partner[first])
    for slot in range(star.slots - 1):
        left -= chain.model.likeness[partner, star.partner[slot]]
        lies_further = left >= 0
        second += lies_further
    return first, second


@inner
def slide(chain: Bundle, key: int) -> None:
    """Passes some or all of an edge's hazard to another pair, and keeps their sum.

    The table says much about the chance that one of two such edges is open, and little about which.
    """
    star = chain.star
    first, second = _pick_slots(chain, key)
    if first == second:
        return
    x = star.rate[first]
    y = star.rate[second]
    branch = uniform(key, BRANCH)
    edges = count_ones(star.present)
    if y == np.inf and branch > SPLIT:  # the edge moves over whole
        ratio = _log_prior(chain, second, x) - _log_prior(chain, first, x)
        ratio += math.log(star.pull[first] / star.pull[second])
        _offer(chain, SLIDE, first, y, second, x, ratio, key)
        return
    in_first_class = chain.model.shares_prior > 0 and uniform(key, PIVOT) < 0.5
    m = RESISTANCE[0 if in_first_class else MIDDLE]
    first_hazard = _mirror(m * x)
    second_hazard = 0.0
    ratio = -_log_by_hazard(chain, first, m * x, first_hazard, m)
    if y < np.inf:
        second_hazard = _mirror(m * y)
        ratio -= _log_by_hazard(chain, second, m * y, second_hazard, m)
    total = first_hazard + second_hazard
    # The share of the total that the second pair gets.
    if y == np.inf:
        share = uniform(key, STEP)
        ratio += math.log(total / m * MERGE / SPLIT * edges / (edges + 1))
    elif branch < MERGE:
        share = 0.0
        ratio -= math.log(total / m * MERGE / SPLIT * (edges - 1) / edges)
    else:
        size = 0.12 if branch < (1 + MERGE) / 2 else 0.4
        share = abs(second_hazard / total + _stride(key) * size)
        share = min(share, 2 - share)
    first_cost = _mirror(total * (1 - share))
    second_cost = np.inf
    ratio += _log_by_hazard(chain, first, first_cost, total * (1 - share), m)
    if share:
        second_cost = _mirror(total * share)
        ratio += _log_by_hazard(chain, second, second_cost, total * share, m)
    _offer(chain, SLIDE, first, first_cost / m, second, second_cost / m, ratio, key)
