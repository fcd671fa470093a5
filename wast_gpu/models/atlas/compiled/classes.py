"""The move of the classes. See `batched.classes`."""

from typing import Any

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import lowest_bit
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.atlas.compiled.bits import PARTS, load, nobody, part, put, store
from wast_gpu.models.atlas.compiled.edges import look, redraw
from wast_gpu.models.atlas.compiled.nodes import on_the_way, visit_nodes
from wast_gpu.models.atlas.compiled.search import search_on_the_way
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
        detour, opened, shut = look(chain, block, turn)
        chances = (
            on_the_way(chain, edge, 0, after),
            on_the_way(chain, edge, 1, after),
            on_the_way(chain, edge, 2, after),
        )
        for grade in range(CLASSES):
            old = on_the_way(chain, edge, grade, before)
            ratio[grade, 0] = (1 - chances[grade]) / (1 - old)
            ratio[grade, 1] = chances[grade] / old
        redraw(chain, block, edge, detour, chances, fold(key, edge))
        seen = (opened | shut) & moving
        for index in range(PARTS):
            waiting, state = part(seen, index), part(opened, index)
            while waiting:
                place = lowest_bit(waiting)
                waiting &= waiting - 1
                trait = 64 * index + place
                weight[trait] *= ratio[grades[trait], state >> place & 1]


@inline
def _copy(to: Any, of: Any, rows: int, traits: Any) -> None:
    for row in range(rows):
        store(to, row, load(to, row) & ~traits | load(of, row) & traits)


@entry
def update_classes(chain: Any, block: int, key: int) -> None:
    plan, members, weight = chain.plan, chain.members[block], chain.weight[block]
    nodes, edges = len(plan.nodes.item), len(plan.ends)
    _copy(chain.spare_edges[block], chain.rows[block], edges, ~nobody())
    _copy(chain.spare_nodes[block], chain.reach[block], nodes, ~nobody())
    _copy(chain.spare_sources[block], chain.source[block], nodes, ~nobody())
    for trait in range(BLOCK):
        grade = chain.grade[block, trait]
        weight[trait] = chain.shares[chain.partner[grade]] / chain.shares[grade]
        chain.spare_extent[block, trait] = chain.extent[block, trait]

    half = plan.legs[block]
    for leg in range(2 * half):
        before, after = leg / (2 * half), (leg + 1) / (2 * half)
        if 0 < leg < half and chain.plan.knob[0]:
            visit_nodes(chain, block, before, False, fold(key, 3 * leg + 1))
        if leg > 0 and chain.plan.knob[1]:
            search_on_the_way(chain, block, before, fold(key, 3 * leg + 2))
        if leg > half and chain.plan.knob[0]:
            visit_nodes(chain, block, before, True, fold(key, 3 * leg + 1))
        _carry_edges(chain, block, before, after, leg >= half, fold(key, 3 * leg + 3))

    refused = chain.ring[block]
    store(refused, 0, nobody())
    for trait in range(min(BLOCK, plan.traits - BLOCK * block)):
        grade = chain.grade[block, trait]
        partner = chain.partner[grade]
        chain.class_moves[block, 0] += partner != grade
        if uniform(fold(key, 0), BLOCK * block + trait) < weight[trait]:
            chain.class_moves[block, 1] += partner != grade
            put(members, grade, trait, 0)
            put(members, partner, trait, 1)
            chain.grade[block, trait] = partner
        else:
            put(refused, 0, trait, 1)
            chain.extent[block, trait] = chain.spare_extent[block, trait]
    _copy(chain.rows[block], chain.spare_edges[block], edges, load(refused, 0))
    _copy(chain.reach[block], chain.spare_nodes[block], nodes, load(refused, 0))
    _copy(chain.source[block], chain.spare_sources[block], nodes, load(refused, 0))
