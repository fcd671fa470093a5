"""The moves of the nodes. See `batched.nodes`. Bits pick the few traits that are offered a change."""

from typing import Any

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import lowest_bit
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.atlas.compiled.bits import (
    PARTS,
    anybody,
    bit,
    coins,
    load,
    nobody,
    part,
    put,
    run_gates,
    store,
)
from wast_gpu.models.atlas.compiled.edges import on_the_way
from wast_gpu.models.atlas.plan import BLOCK
from wast_gpu.models.atlas.problem import CLASSES
from wast_gpu.models.atlas.windows import RING


@inline
def _weigh_links(chain: Any, block: int, node: int, way: float) -> None:
    plan, link_odds, link_shut = chain.plan, chain.link_odds[block], chain.link_shut[block]
    first = plan.link_starts[node]
    for slot in range(plan.link_starts[node + 1] - first):
        strengths = on_the_way(chain, plan.links[first + slot, 1], way)
        for grade in range(CLASSES):
            link_odds[slot, grade] = strengths[grade] / (1 - strengths[grade])
            link_shut[slot, grade] = 1 - strengths[grade]


@inline
def _odds(chain: Any, block: int, node: int, trait: int) -> tuple[float, float, float]:
    """The odds of joining without those of the links, then the odds of links to the ring and of lone ones."""
    plan, reach, ring = chain.plan, chain.reach[block], chain.ring[block]
    link_odds, link_shut = chain.link_odds[block], chain.link_shut[block]
    grade, first = chain.grade[block, trait], plan.link_starts[node]
    cell = bit(plan.zeros[block], node, trait) + 2 * bit(plan.ones[block], node, trait)
    odds = chain.cell_odds[cell] * chain.blank_factor[block, trait]
    to_ring = lone = 0.0
    for slot in range(plan.link_starts[node + 1] - first):
        in_reach = bit(reach, plan.links[first + slot, 0], trait)
        in_ring = bit(ring, slot, trait)
        to_ring += (1 + to_ring) * (in_ring * link_odds[slot, grade])
        lone += (in_reach - in_ring) * link_odds[slot, grade]
        odds *= max(link_shut[slot, grade], in_reach)
    return odds, to_ring, lone


@inner
def _join(chain: Any, block: int, node: int, trait: int, among: Any, left: float, key: int) -> None:
    """Draws the links of a node that joins. left: a point in the sum of their odds."""
    plan, rows, ring = chain.plan, chain.rows[block], chain.ring[block]
    link_odds, link_shut = chain.link_odds[block], chain.link_shut[block]
    grade, first = chain.grade[block, trait], plan.link_starts[node]
    put(chain.reach[block], node, trait, 1)
    chain.extent[block, trait] += 1
    growth = 1.0
    for slot in range(plan.link_starts[node + 1] - first):
        in_ring = bit(ring, slot, trait)
        left -= (
            bit(among, plan.links[first + slot, 0], trait) * link_odds[slot, grade] * max(in_ring * growth, 1)
        )
        if left < 0:
            put(rows, plan.links[first + slot, 1], trait, 1)
            for earlier in range(slot * in_ring):
                opened = uniform(key, 2 + earlier) > link_shut[earlier, grade]
                put(rows, plan.links[first + earlier, 1], trait, bit(ring, earlier, trait) & opened)
            return
        growth *= 1 + in_ring * link_odds[slot, grade]
    put(chain.source[block], node, trait, 1)


@inline
def _leave(chain: Any, block: int, node: int, trait: int) -> None:
    plan = chain.plan
    put(chain.reach[block], node, trait, 0)
    put(chain.source[block], node, trait, 0)
    for link in range(plan.link_starts[node], plan.link_starts[node + 1]):
        put(chain.rows[block], plan.links[link, 1], trait, 0)
    chain.extent[block, trait] -= 1


@inline
def _update_node(chain: Any, block: int, turn: int, way: float, stage: int) -> None:
    plan, colouring = chain.plan, chain.plan.nodes
    rows, reach, ring = chain.rows[block], chain.reach[block], chain.ring[block]
    node = colouring.item[turn]
    key = fold(stage, node)
    first = plan.link_starts[node]
    degree = plan.link_starts[node + 1] - first
    seeds = len(plan.ends) + 1

    beside = one_out = two_out = nobody()
    for slot in range(degree):
        reached = load(reach, plan.links[first + slot, 0])
        if slot < RING:
            store(rows, seeds + slot, reached & ~beside)
        beside |= reached
        two_out |= one_out & ~reached
        one_out |= ~reached
    run_gates(rows, colouring, turn, seeds + RING)

    to_ring = twice = nobody()
    once = load(chain.source[block], node)
    for slot in range(degree):
        opened = load(rows, plan.links[first + slot, 1])
        joined = load(rows, colouring.joined[turn, slot]) if slot < RING else nobody()
        store(ring, slot, joined)
        to_ring |= opened & joined
        twice |= once & opened & ~joined
        once |= opened & ~joined
    free = load(chain.movable[block], node) & ~(twice | once & to_ring)

    inside, ones, zeros = load(reach, node), load(plan.ones[block], node), load(plan.zeros[block], node)
    border_zeros, linked_ones, far = zeros & beside & two_out, ones & beside, ~(ones | beside)
    usual = free & border_zeros & ~inside, free & linked_ones & inside, free & far & ~inside
    offered = free & ~(usual[0] | usual[1] | usual[2]) | coins(key, block, usual, chain.offers)

    if not anybody(offered):
        return
    _weigh_links(chain, block, node, way)
    for index in range(PARTS):
        waiting = part(offered, index)
        odd_group, high_group = part(border_zeros | far, index), part(linked_ones | far, index)
        while waiting:
            place = lowest_bit(waiting)
            waiting &= waiting - 1
            trait = 64 * index + place
            odds, ring_odds, lone_odds = _odds(chain, block, node, trait)
            links = ring_odds + lone_odds + chain.source_odds
            odds *= links * chain.offer_odds[(odd_group >> place & 1) + 2 * (high_group >> place & 1)]
            own = fold(key, BLOCK * block + trait)
            if bit(reach, node, trait):
                if uniform(own, 0) * odds < 1:
                    _leave(chain, block, node, trait)
            elif uniform(own, 0) < odds:
                _join(chain, block, node, trait, reach, uniform(own, 1) * links, own)


@inner
def visit_nodes(chain: Any, block: int, way: float, backwards: bool, key: int) -> None:
    turns = len(chain.plan.nodes.item)
    for turn in range(turns):
        _update_node(chain, block, turns - 1 - turn if backwards else turn, way, key)


@entry
def update_nodes(chain: Any, block: int, key: int) -> None:
    visit_nodes(chain, block, 0.0, False, key)


@inline
def update_bridge(chain: Any, block: int, node: int, bypassed: Any, key: int) -> None:
    """bypassed: the traits whose search went round this node."""
    plan, rows, reach, source = chain.plan, chain.rows[block], chain.reach[block], chain.source[block]
    found, ring, partners = chain.found[block], chain.ring[block], chain.partner_slots[block]
    first = plan.link_starts[node]
    degree = plan.link_starts[node + 1] - first

    beside = partnered = carried = sourced = to_ring = elsewhere = nobody()
    for slot in range(degree):
        other, opened = plan.links[first + slot, 0], load(rows, plan.links[first + slot, 1])
        joined = load(found, other)
        lent = int(chain.lot[block, other] * plan.lots[first + slot, 1]) == plan.lots[first + slot, 0]
        partner = load(reach, other) & ~(joined | partnered) if lent else nobody()
        store(ring, slot, joined)
        store(partners, slot, partner)
        beside |= joined
        partnered |= partner
        carried |= partner & opened
        sourced |= partner & load(source, other)
        to_ring |= opened & joined
        elsewhere |= opened & ~(joined | partner)
    bridging = carried & to_ring & ~(sourced | elsewhere | load(source, node))
    offered = bypassed & load(chain.movable[block], node) & (bridging | sourced & beside & ~load(reach, node))

    if not anybody(offered):
        return
    _weigh_links(chain, block, node, 0.0)
    for index in range(PARTS):
        waiting = part(offered, index)
        while waiting:
            trait = 64 * index + lowest_bit(waiting)
            waiting &= waiting - 1
            slot = 0
            while not bit(partners, slot, trait):
                slot += 1
            odds, ring_odds, _ = _odds(chain, block, node, trait)
            odds *= ring_odds * chain.link_odds[block, slot, chain.grade[block, trait]] / chain.source_odds
            own = fold(key, BLOCK * block + trait)
            if bit(reach, node, trait):
                if uniform(own, 0) * odds < 1:
                    _leave(chain, block, node, trait)
                    put(source, plan.links[first + slot, 0], trait, 1)
            elif uniform(own, 0) < odds:
                _join(chain, block, node, trait, found, uniform(own, 1) * ring_odds, own)
                put(rows, plan.links[first + slot, 1], trait, 1)
                put(source, plan.links[first + slot, 0], trait, 0)
