"""The shift of all the classes at once. See `batched.shift`."""

import math
from typing import Any

from wast_gpu.compiled.jit import entry, inline
from wast_gpu.compiled.random import accept, uniform
from wast_gpu.models.atlas.compiled.bits import anybody, count, load, store
from wast_gpu.models.atlas.plan import BLOCK, SHIFT, STRONGEST, WEAKEST
from wast_gpu.models.atlas.problem import CLASSES, LEVEL, RESISTANCE


@inline
def _strength(rate: float, grade: int) -> float:
    return min(max(math.exp(-RESISTANCE[grade] * rate), WEAKEST), STRONGEST)


@entry
def shift_classes(chain: Any, key: int) -> None:
    plan, blocks = chain.plan, range(len(chain.rows))
    down = uniform(key, 0) < 0.5
    step, factor = (-1, SHIFT) if down else (1, 1 / SHIFT)
    for block in blocks:
        if anybody(load(chain.members[block], 0 if down else CLASSES - 1)):
            return

    level = chain.level + math.log(factor)
    log_ratio = ((chain.level - LEVEL[0]) ** 2 - (level - LEVEL[0]) ** 2) / (2 * LEVEL[1] ** 2)
    old = 2 if down else 1  # the other class that has traits keeps its strengths exactly
    for edge in range(len(plan.ends)):
        opened = shut = 0
        for block in blocks:
            reach, members = chain.reach[block], load(chain.members[block], old)
            touching = load(reach, plan.ends[edge, 0]) | load(reach, plan.ends[edge, 1])
            opened += count(members & load(chain.rows[block], edge))
            shut += count(members & touching & ~load(chain.rows[block], edge))
        rate = chain.length[edge]
        log_ratio += opened * rate * (RESISTANCE[old] - RESISTANCE[old + step] * factor)
        log_ratio += shut * math.log(
            (1 - _strength(rate * factor, old + step)) / (1 - chain.strength[edge, old])
        )
    if not accept(log_ratio, key, 1):
        return

    chain.level = level
    for edge in range(len(plan.ends)):
        chain.length[edge] *= factor
        for grade in range(CLASSES):
            chain.strength[edge, grade] = _strength(chain.length[edge], grade)
    shares = chain.shares[0], chain.shares[1], chain.shares[2]
    for grade in range(CLASSES):
        chain.shares[(grade + step) % CLASSES] = shares[grade]
    for block in blocks:
        members = chain.members[block]
        before = load(members, 0), load(members, 1), load(members, 2)
        for grade in range(CLASSES):
            store(members, (grade + step) % CLASSES, before[grade])
    for trait in range(plan.traits):
        chain.grade[divmod(trait, BLOCK)] += step
