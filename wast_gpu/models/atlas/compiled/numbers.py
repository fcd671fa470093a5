"""What a sweep begins and ends with. See `batched.numbers`."""

import math
from typing import Any

from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.random import accept, fold, normal, uniform
from wast_gpu.models.atlas.compiled.bits import count, load, nobody, store
from wast_gpu.models.atlas.plan import BLOCK, GAMMA_TRIES, MISSED_OFFERS, SOURCE_STEPS, STRAY_OFFERS
from wast_gpu.models.atlas.problem import CLASSES, LEVEL, SLOPE


@entry
def prepare(chain: Any, ascending: bool, key: int) -> None:
    """Draws the blanks, finds the cells that may change sides, and works out what the nodes' moves share."""
    plan = chain.plan
    nodes = len(plan.nodes.item)
    chain.source_odds = math.expm1(chain.sources / nodes)
    chain.cell_odds[0] = 1
    chain.cell_odds[1] = chain.missed / (1 - chain.stray)
    chain.cell_odds[2] = (1 - chain.missed) / chain.stray
    chain.offers[0] = min(MISSED_OFFERS * chain.missed, 1)
    chain.offers[1] = min(STRAY_OFFERS * chain.stray, 1)
    chain.offers[2] = min(chain.source_odds, 1)
    chain.offer_odds[0] = 1 / chain.offers[0]
    chain.offer_odds[1] = chain.offers[1]
    chain.offer_odds[2] = 1 / chain.offers[2]

    log_missed, log_clean = math.log(chain.missed), math.log1p(-chain.stray)
    for trait in range(plan.traits):
        place = divmod(trait, BLOCK)
        log_blank = chain.extent[place] * log_missed + (nodes - chain.extent[place]) * log_clean
        chain.blanks[place] = math.floor(math.log(uniform(key, trait)) / log_blank)
        chain.blank_factor[place] = chain.cell_odds[1] ** chain.blanks[place]
    for block in range(len(chain.rows)):
        passed = nobody()
        for step in range(nodes):
            node = step if ascending else nodes - 1 - step
            store(chain.movable[block], node, passed & load(plan.unmarked[block], node))
            passed |= load(chain.reach[block], node)


@inner
def _gamma(shape: float, key: int, use: int) -> float:
    d = shape - 1 / 3
    for attempt in range(GAMMA_TRIES):
        own = fold(key, GAMMA_TRIES * use + attempt)
        x = normal(own, 0)
        cube = (1 + x / math.sqrt(9 * d)) ** 3
        if cube > 0 and accept(x * x / 2 + d * (1 - cube + math.log(cube)), own, 1):
            return d * cube
    return d


@inner
def _beta(a: float, b: float, key: int, use: int) -> float:
    first = _gamma(a, key, use)
    return first / (first + _gamma(b, key, use + 1))


@inner
def _log_sources(plan: Any, sources: float, born: int) -> float:
    at_least_one = sources + math.log(-math.expm1(-sources))
    each = math.log(math.expm1(sources / len(plan.nodes.item)))
    return born * each - plan.traits * at_least_one - sources / plan.sources_mean + math.log(sources)


@inner
def _log_cells(chance: float, hits: int, misses: int) -> float:
    return (hits * math.log(chance) if hits else 0.0) + misses * math.log1p(-chance)


@entry
def update_numbers(chain: Any, key: int) -> None:
    plan = chain.plan
    nodes = len(plan.nodes.item)
    missed = found = stray = clean = born = 0
    for block in range(len(chain.rows)):
        for node in range(nodes):
            reach = load(chain.reach[block], node)
            ones, zeros = load(plan.ones[block], node), load(plan.zeros[block], node)
            missed += count(zeros & reach)
            found += count(ones & reach)
            stray += count(ones & ~reach)
            clean += count(zeros & ~reach)
            born += count(load(chain.source[block], node))
    blank_inside = blank_outside = 0.0
    for trait in range(plan.traits):
        place = divmod(trait, BLOCK)
        blank_inside += chain.blanks[place] * chain.extent[place]
        blank_outside += chain.blanks[place] * (nodes - chain.extent[place])

    gammas = fold(key, 0)
    if plan.infer_missed:
        chain.missed = _beta(1 + missed + blank_inside, plan.missed_rest + found, gammas, 0)
    if plan.infer_stray:
        chain.stray = _beta(1.0 + stray, plan.stray_rest + clean + blank_outside, gammas, 2)
    if plan.infer_classes:
        total = 0.0
        for grade in range(CLASSES):
            members = 0
            for block in range(len(chain.rows)):
                members += count(load(chain.members[block], grade))
            chain.shares[grade] = _gamma(1.0 + members, gammas, 4 + grade)
            total += chain.shares[grade]
        for grade in range(CLASSES):
            chain.shares[grade] /= total
    chain.log_score = _log_cells(chain.missed, missed, found) + _log_cells(chain.stray, stray, clean)

    # These numbers follow those of the gammas, so that torch can draw them all at once.
    use = GAMMA_TRIES * (4 + CLASSES)
    precision = plan.spread**-2
    logs = moment = squares = 0.0
    for edge, remoteness in enumerate(plan.remoteness):
        log_rate = math.log(chain.length[edge])
        logs += log_rate
        moment += log_rate * remoteness
        squares += remoteness**2
    chain.level = _coefficient(LEVEL, precision * logs, precision * len(plan.ends), fold(gammas, use))
    chain.slope = _coefficient(SLOPE, precision * moment, precision * squares, fold(gammas, use + 1))

    width = 2.4 / math.sqrt(1 + born - plan.traits)
    for step in range(SOURCE_STEPS * plan.infer_sources):
        own = fold(gammas, use + 2 + step)
        proposed = chain.sources * math.exp(width * normal(own, 0))
        if accept(_log_sources(plan, proposed, born) - _log_sources(plan, chain.sources, born), own, 1):
            chain.sources = proposed


@inner
def _coefficient(prior: tuple[float, float], pull: float, precision: float, key: int) -> float:
    mean, deviation = prior
    precision += deviation**-2
    return (pull + mean / deviation**2) / precision + normal(key, 0) / math.sqrt(precision)
