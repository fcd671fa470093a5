"""The step of the rates, for a vector of edges at a time. See `batched.edges`."""

import math
from typing import Any

from wast_gpu.compiled.jit import inline, inner
from wast_gpu.compiled.lanes import WIDTH, bits, lane, load, maximum, minimum, power_of_two, split, where
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.atlas.plan import NEWTON_STEPS, STRONGEST, WALK_WIDTH, WALKS, WEAKEST
from wast_gpu.models.atlas.problem import CLASSES, RESISTANCE

# The rows of `chain.terms`, which has a column for each edge of one colour. The first two are by class.
OPENED, SHUT, STRENGTH, UNIFORM = range(0, 4 * CLASSES, CLASSES)
RATE, MEAN, TERMS = range(4 * CLASSES, 4 * CLASSES + 3)

_LOG_2 = math.log(2)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_LOG_SERIES = tuple(2 / power for power in range(21, 0, -2))


@inline
def _exp(x: Any) -> Any:
    x = minimum(maximum(x, -700), 700)
    power, exponent = power_of_two(x * (1 / _LOG_2))
    rest, series = x - exponent * _LOG_2, x * 0
    for index in range(len(_EXP_SERIES)):
        series = series * rest + _EXP_SERIES[index]
    return power * series


@inline
def _log(x: Any) -> Any:
    """By the series of artanh about the nearest power of 2."""
    mantissa, exponent = split(x * math.sqrt(2))
    ratio, series = (mantissa - math.sqrt(2)) / (mantissa + math.sqrt(2)), x * 0
    for index in range(len(_LOG_SERIES)):
        series = series * (ratio * ratio) + _LOG_SERIES[index]
    return exponent * _LOG_2 + ratio * series


@inline
def _strength(rate: Any, grade: int) -> Any:
    return minimum(maximum(_exp(rate * -RESISTANCE[grade]), WEAKEST), STRONGEST)


@inline
def _step(terms: Any, seat: int, precision: float) -> tuple[int, Any, Any]:
    """Which of the edges from this seat on accept, in bits, with their proposed rates and strengths."""
    old, mean = load(terms, (RATE, seat)), load(terms, (MEAN, seat))
    crossings = stops = exposure = old * 0
    for grade in range(CLASSES):
        crossings += load(terms, (OPENED + grade, seat)) * RESISTANCE[grade]
        stops += load(terms, (SHUT + grade, seat))
        exposure += load(terms, (SHUT + grade, seat)) * (RESISTANCE[grade] / 2)

    mode = _log((stops + precision) / (crossings + exposure + precision * _exp(0 - mean)))
    curvature = old
    for _ in range(NEWTON_STEPS):
        rate = _exp(mode)
        gradient = precision * (mean - mode) - crossings * rate
        curvature = crossings * rate + precision
        for grade in range(CLASSES):
            cost, strength = rate * RESISTANCE[grade], _strength(rate, grade)
            pull = cost * strength / (1 - strength)
            gradient += load(terms, (SHUT + grade, seat)) * pull
            curvature += load(terms, (SHUT + grade, seat)) * pull * maximum(cost + pull - 1, 0)
        mode += minimum(maximum(gradient / curvature, -1), 1)

    now = _log(old)
    step = (load(terms, (UNIFORM, seat)) - 0.5) * _exp(_log(curvature) * -0.5)
    then = where(load(terms, (UNIFORM + 1, seat)) < WALKS, now + WALK_WIDTH * step, 2 * mode - now + step)
    new = _exp(then)
    strengths = _strength(new, 0), _strength(new, 1), _strength(new, 2)
    log_ratio = crossings * (old - new) + precision / 2 * (now - then) * (now + then - 2 * mean)
    for grade in range(CLASSES):
        change = (1 - strengths[grade]) / (1 - load(terms, (STRENGTH + grade, seat)))
        log_ratio += load(terms, (SHUT + grade, seat)) * _log(change)
    return bits(_log(load(terms, (UNIFORM + 2, seat))) < log_ratio), new, strengths


@inner
def update_rates(chain: Any, turns: Any, key: int) -> None:
    """The counts of these turns' edges are in `chain.terms`, and are left at 0."""
    plan, terms = chain.plan, chain.terms
    for seat, turn in enumerate(turns):
        edge = plan.edges.item[turn]
        terms[RATE, seat] = chain.length[edge]
        terms[MEAN, seat] = chain.level + chain.slope * plan.remoteness[edge]
        for index in range(CLASSES):
            terms[STRENGTH + index, seat] = chain.strength[edge, index]
            terms[UNIFORM + index, seat] = uniform(fold(key, edge), index)
    for first in range(0, len(turns), WIDTH):
        accepted, rates, strengths = _step(terms, first, plan.spread**-2)
        for index in range(min(WIDTH, len(turns) - first)):
            if accepted >> index & 1:
                edge = plan.edges.item[turns[first + index]]
                chain.length[edge] = lane(rates, index)
                for grade in range(CLASSES):
                    chain.strength[edge, grade] = lane(strengths[grade], index)
                chain.rate_moves[1] += 1
    chain.rate_moves[0] += len(turns)
    for row in range(STRENGTH):
        for seat in range(len(turns)):
            terms[row, seat] = 0
