"""The move of the classes. See `batched.classes`."""

from typing import Any

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import lowest_bit
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.atlas.compiled.bits import PARTS, load, nobody, part, put, store
from wast_gpu.models.atlas.compiled.edges import find_detours, look, on_the_way, redraw
from wast_gpu.models.atlas.compiled.nodes import visit_nodes
from wast_gpu.models.atlas.compiled.search import search
from wast_gpu.models.atlas.plan import BLOCK
from wast_gpu.models.atlas.problem import CLASSES


@inner
def _carry_edges(chain: Any, block: int, before: float, after: float, backwards: bool, key: int) -> None:
    """Takes each edge one leg further, and multiplies the traits' weights by what is seen of it."""
    colouring, members = chain.plan.edges, chain.members[block]
    weight, grades, ratio = chain.weight[block], chain.grade[block], chain.ratio[block]
    moving = nobody()
    for grade in range(CLASSES):
        if chain.partner[grade] != grade:
            moving |= load(members, grade)
    turns = len(colouring.item)
    for step in range(turns):
        turn = turns - 1 - step if backwards else step
        edge = colouring.item[turn]
        find_detours(chain, (block,), turn)
        detour, opened, shut = look(chain, block, turn)
        old, new = on_the_way(chain, edge, before), on_the_way(chain, edge, after)
        for grade in range(CLASSES):
            ratio[grade, 0] = (1 - new[grade]) / (1 - old[grade])
            ratio[grade, 1] = new[grade] / old[grade]
        redraw(chain, block, edge, detour, old, new, fold(key, edge))
        seen = (opened | shut) & moving
        for index in range(PARTS):
            waiting, state = part(seen, index), part(opened, index)
            while waiting:
                place = lowest_bit(waiting)
                waiting &= waiting - 1
                trait = 64 * index + place
                weight[trait] *= ratio[grades[trait], state >> place & 1]


@inline
def _copy(to: Any, of: Any, traits: Any) -> None:
    for row in range(min(len(to), len(of))):
        store(to, row, load(to, row) & ~traits | load(of, row) & traits)


@entry
def update_classes(chain: Any, block: int, key: int) -> None:
    half, members, weight = chain.legs[block], chain.members[block], chain.weight[block]
    if not half:
        return
    now = chain.rows[block], chain.reach[block], chain.source[block]
    saved = chain.saved_opened[block], chain.saved_reach[block], chain.saved_source[block]
    for index in range(len(now)):
        _copy(saved[index], now[index], ~nobody())
    for trait in range(BLOCK):
        grade = chain.grade[block, trait]
        weight[trait] = chain.shares[chain.partner[grade]] / chain.shares[grade]
        chain.saved_extent[block, trait] = chain.extent[block, trait]

    for leg in range(2 * half):
        before, after = leg / (2 * half), (leg + 1) / (2 * half)
        own = fold(key, 1 + leg)
        if 0 < leg < half:
            visit_nodes(chain, block, before, False, fold(own, 0))
        if leg > 0:
            _copy(chain.found[block], chain.source[block], ~nobody())
            search(chain, block, chain.reach[block], before, fold(own, 1))
        if leg > half:
            visit_nodes(chain, block, before, True, fold(own, 0))
        _carry_edges(chain, block, before, after, leg >= half, fold(own, 2))

    refused = chain.ring[block]
    store(refused, 0, nobody())
    for trait in range(min(BLOCK, chain.plan.traits - BLOCK * block)):
        grade = chain.grade[block, trait]
        partner = chain.partner[grade]
        chain.class_moves[block, 0] += partner != grade
        if uniform(fold(key, 0), BLOCK * block + trait) < weight[trait] ** chain.power:
            chain.class_moves[block, 1] += partner != grade
            put(members, grade, trait, 0)
            put(members, partner, trait, 1)
            chain.grade[block, trait] = partner
        else:
            put(refused, 0, trait, 1)
            chain.extent[block, trait] = chain.saved_extent[block, trait]
    for index in range(len(now)):
        _copy(now[index], saved[index], load(refused, 0))
