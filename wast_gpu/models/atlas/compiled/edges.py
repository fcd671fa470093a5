"""The move of the edges. See `batched.edges`."""

import math
from typing import Any

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.atlas.compiled.bits import coins, count, load, run_gates, store
from wast_gpu.models.atlas.plan import NEWTON_STEPS, STRONGEST, WALKS, WEAKEST
from wast_gpu.models.atlas.problem import CLASSES, RESISTANCE
from wast_gpu.models.atlas.windows import RING


@inline
def look(chain: Any, block: int, turn: int) -> tuple[Any, Any, Any]:
    """The traits that have a detour round an edge, and the others in which it is seen open and seen shut."""
    plan, colouring = chain.plan, chain.plan.edges
    rows, reach = chain.rows[block], chain.reach[block]
    edge = colouring.item[turn]
    a, b = plan.ends[edge, 0], plan.ends[edge, 1]
    run_gates(rows, colouring, turn, len(plan.ends) + 1 + RING)
    detour = load(rows, colouring.joined[turn, 0])
    joined = detour | load(rows, edge)
    return detour, joined & ~detour, (load(reach, a) | load(reach, b)) & ~joined


@inline
def redraw(chain: Any, block: int, edge: int, free: Any, chances: Any, key: int) -> None:
    """Draws an edge's state afresh in the free traits, with a chance for each class."""
    rows, members = chain.rows[block], chain.members[block]
    groups = free & load(members, 0), free & load(members, 1), free & load(members, 2)
    store(rows, edge, load(rows, edge) & ~free | coins(key, block, groups, chances))


@inline
def strengths(chain: Any, edge: int) -> tuple[float, float, float]:
    return chain.strength[edge, 0], chain.strength[edge, 1], chain.strength[edge, 2]


@inline
def strength_at(rate: float, grade: int) -> float:
    return min(max(math.exp(-RESISTANCE[grade] * rate), WEAKEST), STRONGEST)


@inner
def _update_rate(chain: Any, edge: int, key: int) -> None:
    """chain.seen[edge] has the numbers of the traits in which it is seen, by state and class."""
    plan, opened, shut = chain.plan, chain.seen[edge, 0], chain.seen[edge, 1]
    mean = chain.level + chain.slope * plan.remoteness[edge]
    precision = plan.spread**-2
    crossings = stops = exposure = 0.0
    for grade in range(CLASSES):
        crossings += RESISTANCE[grade] * opened[grade]
        stops += shut[grade]
        exposure += RESISTANCE[grade] * (opened[grade] + shut[grade] / 2)

    mode = math.log((stops + precision) / (exposure + precision * math.exp(-mean)))
    curvature = precision
    for _ in range(NEWTON_STEPS):
        rate = math.exp(mode)
        gradient = -crossings * rate - precision * (mode - mean)
        curvature = crossings * rate + precision
        for grade in range(CLASSES):
            cost, strength = RESISTANCE[grade] * rate, strength_at(rate, grade)
            pull = cost * strength / (1 - strength)
            gradient += shut[grade] * pull
            curvature += shut[grade] * pull * max(cost + pull - 1, 0)
        mode += min(max(gradient / curvature, -1), 1)

    now = math.log(chain.length[edge])
    step = (uniform(key, 0) - 0.5) / math.sqrt(curvature)
    then = now + 8 * step if uniform(key, 1) < WALKS else 2 * mode - now + step
    rate = math.exp(then)
    log_ratio = crossings * (chain.length[edge] - rate) + precision / 2 * (
        (now - mean) ** 2 - (then - mean) ** 2
    )
    proposed = strength_at(rate, 0), strength_at(rate, 1), strength_at(rate, 2)
    for grade in range(CLASSES):
        log_ratio += shut[grade] * math.log((1 - proposed[grade]) / (1 - chain.strength[edge, grade]))
    if math.log(uniform(key, 2)) < log_ratio:
        chain.length[edge] = rate
        chain.accepted_rates += 1
        for grade in range(CLASSES):
            chain.strength[edge, grade] = proposed[grade]


@entry
def update_edges(chain: Any, key: int) -> None:
    colouring = chain.plan.edges
    for colour in range(len(colouring.starts) - 1):
        turns = range(colouring.starts[colour], colouring.starts[colour + 1])
        for block in range(len(chain.rows)):
            members, detours = chain.members[block], chain.spare_edges[block]
            for turn in turns:
                seen = chain.seen[colouring.item[turn]]
                detour, opened, shut = look(chain, block, turn)
                store(detours, turn - turns.start, detour)
                for grade in range(CLASSES):
                    seen[0, grade] += count(opened & load(members, grade))
                    seen[1, grade] += count(shut & load(members, grade))
        for turn in turns:
            edge = colouring.item[turn]
            _update_rate(chain, edge, fold(key, edge))
            for grade in range(CLASSES):
                chain.seen[edge, 0, grade] = chain.seen[edge, 1, grade] = 0
        for block in range(len(chain.rows)):
            for turn in turns:
                edge = colouring.item[turn]
                detour = load(chain.spare_edges[block], turn - turns.start)
                redraw(chain, block, edge, detour, strengths(chain, edge), fold(key, edge))
