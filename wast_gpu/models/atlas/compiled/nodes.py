"""The moves of the nodes. See `batched.nodes`. Bits pick the few traits that are offered a change."""

from typing import Any

from wast_gpu.compiled import lanes
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import WIDTH, bits, cast, lane, lowest_bit, where
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.atlas.compiled.bits import (
    PARTS,
    anybody,
    bit,
    coins,
    load,
    nobody,
    pick,
    put,
    run_gates,
    store,
)
from wast_gpu.models.atlas.compiled.edges import on_the_way
from wast_gpu.models.atlas.plan import BLOCK
from wast_gpu.models.atlas.problem import CLASSES
from wast_gpu.models.atlas.windows import RING

# The rows of `chain.offer`, which has a column for each trait that is offered a change at one node.
DRAW, CELL, TO_RING, LONE, OFFER_TERMS = range(5)


@inline
def _weigh_links(chain: Any, block: int, node: int, way: float) -> None:
    plan, link_odds = chain.plan, chain.link_odds[block]
    first = plan.link_starts[node]
    for slot in range(plan.link_starts[node + 1] - first):
        strengths = on_the_way(chain, plan.links[first + slot, 1], way)
        for grade in range(CLASSES):
            link_odds[slot, grade] = strengths[grade] / (1 - strengths[grade])


@inline
def _chosen(row: Any, traits: Any, like: Any) -> Any:
    """1.0 for those of a vector of traits that are in the row, and 0.0 for the others."""
    return cast(pick(row, traits), like)


@inner
def _weigh_offers(chain: Any, block: int, node: int, way: float, key: int) -> int:
    """Lists the traits of `chain.offered`, fills in their columns of `chain.offer`, and counts them.

    CELL is the odds of joining without those of the links. TO_RING and LONE are the odds of the two kinds of
    link.
    """
    plan, reach, ring, members = chain.plan, chain.reach[block], chain.ring[block], chain.members[block]
    listed, offer, link_odds = chain.listed[block], chain.offer[block], chain.link_odds[block]
    first, offers = plan.link_starts[node], 0
    _weigh_links(chain, block, node, way)
    for index in range(PARTS):
        waiting = chain.offered[block, index]
        while waiting:
            trait = 64 * index + lowest_bit(waiting)
            waiting &= waiting - 1
            listed[offers] = trait
            offer[DRAW, offers] = uniform(fold(key, BLOCK * block + trait), 0)
            offer[CELL, offers] = chain.blank_factor[block, trait]
            offers += 1

    for seat in range(0, offers, WIDTH):
        traits = lanes.load(listed, seat)
        mobile, middle = _chosen(load(members, 0), traits, offer), _chosen(load(members, 1), traits, offer)
        local = 1 - mobile - middle
        to_ring = lone = cast(0, offer)
        outside = cast(1, offer)
        for slot in range(plan.link_starts[node + 1] - first):
            odds = mobile * link_odds[slot, 0] + middle * link_odds[slot, 1] + local * link_odds[slot, 2]
            in_reach = _chosen(load(reach, plan.links[first + slot, 0]), traits, offer) * odds
            in_ring = _chosen(load(ring, slot), traits, offer) * odds
            to_ring += (1 + to_ring) * in_ring
            lone += in_reach - in_ring
            outside *= 1 + (odds - in_reach)
        zero = _chosen(load(plan.zeros[block], node), traits, offer)
        one = _chosen(load(plan.ones[block], node), traits, offer)
        cell = 1 - zero - one + zero * chain.cell_odds[1] + where(one > 0, cast(chain.cell_odds[2], offer), 0)
        lanes.store(offer, (CELL, seat), lanes.load(offer, (CELL, seat)) * cell / outside)
        lanes.store(offer, (TO_RING, seat), to_ring)
        lanes.store(offer, (LONE, seat), lone)
    return offers


@inner
def _join(chain: Any, block: int, node: int, trait: int, among: Any, left: float, key: int) -> None:
    """Draws the links of a node that joins. left: a point in the sum of their odds."""
    plan, rows, ring = chain.plan, chain.rows[block], chain.ring[block]
    link_odds = chain.link_odds[block]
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
                opened = uniform(key, 2 + earlier) * (1 + link_odds[earlier, grade]) > 1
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
    run_gates(chain.rows, (block,), colouring, turn, seeds + RING)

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
    store(chain.offered, block, offered)
    offers = _weigh_offers(chain, block, node, way, key)
    listed, offer = chain.listed[block], chain.offer[block]
    for seat in range(0, offers, WIDTH):
        traits, draw = lanes.load(listed, seat), lanes.load(offer, (DRAW, seat))
        links = lanes.load(offer, (TO_RING, seat)) + lanes.load(offer, (LONE, seat)) + chain.source_odds
        odds = lanes.load(offer, (CELL, seat)) * links
        odds = where(_chosen(border_zeros, traits, offer) > 0, odds * chain.offer_odds[0], odds)
        odds = where(_chosen(linked_ones, traits, offer) > 0, odds * chain.offer_odds[1], odds)
        odds = where(_chosen(far, traits, offer) > 0, odds * chain.offer_odds[2], odds)
        real = (1 << min(offers - seat, WIDTH)) - 1
        within = bits(pick(inside, traits) > 0)
        leaving, joining = real & within & bits(draw * odds < 1), real & ~within & bits(draw < odds)
        while leaving:
            _leave(chain, block, node, listed[seat + lowest_bit(leaving)])
            leaving &= leaving - 1
        while joining:
            place = lowest_bit(joining)
            joining &= joining - 1
            trait = listed[seat + place]
            own = fold(key, BLOCK * block + trait)
            _join(chain, block, node, trait, reach, uniform(own, 1) * lane(links, place), own)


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

    beside = carried = sourced = to_ring = elsewhere = nobody()
    for slot in range(degree):
        other, opened = plan.links[first + slot, 0], load(rows, plan.links[first + slot, 1])
        joined = load(found, other)
        lent = int(chain.lot[block, other] * plan.lots[first + slot, 1]) == plan.lots[first + slot, 0]
        partner = load(reach, other) & ~joined if lent else nobody()
        store(ring, slot, joined)
        store(partners, slot, partner & (opened | load(source, other)))
        beside |= joined
        carried |= partner & opened
        sourced |= partner & load(source, other)
        to_ring |= opened & joined
        elsewhere |= opened & ~(joined | partner)
    bridging = carried & to_ring & ~(sourced | elsewhere | load(source, node))
    offered = bypassed & load(chain.movable[block], node) & (bridging | sourced & beside & ~load(reach, node))

    if not anybody(offered):
        return
    store(chain.offered, block, offered)
    offer = chain.offer[block]
    for seat in range(_weigh_offers(chain, block, node, 0.0, key)):
        trait = chain.listed[block, seat]
        odds = offer[CELL, seat] * offer[TO_RING, seat]
        for slot in range(degree):
            if bit(partners, slot, trait):
                odds *= chain.link_odds[block, slot, chain.grade[block, trait]] / chain.source_odds
        inside = bit(reach, node, trait)
        if not (offer[DRAW, seat] * odds < 1 if inside else offer[DRAW, seat] < odds):
            continue
        if inside:
            _leave(chain, block, node, trait)
        else:
            own = fold(key, BLOCK * block + trait)
            _join(chain, block, node, trait, found, uniform(own, 1) * offer[TO_RING, seat], own)
        for slot in range(degree):
            if bit(partners, slot, trait):
                put(rows, plan.links[first + slot, 1], trait, 1 - inside)
                put(source, plan.links[first + slot, 0], trait, inside)
