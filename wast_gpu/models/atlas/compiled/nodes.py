"""The move of the nodes. See `batched.nodes`. Bits pick the few traits that are offered a change."""

from typing import Any

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import lowest_bit
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.atlas.compiled.bits import PARTS, bit, coins, load, nobody, part, put, run_gates, store
from wast_gpu.models.atlas.plan import BLOCK, MISSED_OFFERS, STRAY_OFFERS
from wast_gpu.models.atlas.problem import CLASSES
from wast_gpu.models.atlas.windows import RING


@inline
def on_the_way(chain: Any, edge: int, grade: int, way: float) -> float:
    """An edge's strength for a trait that has gone this share of the way to its partner class."""
    own = chain.strength[edge, grade]
    return own + way * (chain.strength[edge, chain.partner[grade]] - own)


@inline
def _join(chain: Any, block: int, node: int, trait: int, way: float, left: float, key: int) -> None:
    """Draws the links of a node that joins. left: a point in the sum of their odds."""
    plan, rows, reach = chain.plan, chain.rows[block], chain.reach[block]
    ring, link_odds, grade = chain.ring[block], chain.link_odds[block], chain.grade[block, trait]
    first = plan.link_starts[node]
    growth = 1.0
    for slot in range(plan.link_starts[node + 1] - first):
        other, edge = plan.links[first + slot, 0], plan.links[first + slot, 1]
        in_ring = bit(ring, slot, trait)
        left -= bit(reach, other, trait) * link_odds[slot, grade] * (growth if in_ring else 1)
        if left < 0:
            put(rows, edge, trait, 1)
            for earlier in range(slot * in_ring):
                edge = plan.links[first + earlier, 1]
                if bit(ring, earlier, trait) and uniform(key, 2 + earlier) < on_the_way(
                    chain, edge, grade, way
                ):
                    put(rows, edge, trait, 1)
            return
        growth *= 1 + in_ring * link_odds[slot, grade]
    put(chain.source[block], node, trait, 1)


@inline
def _update_node(chain: Any, block: int, turn: int, way: float, stage: int) -> None:
    plan, colouring = chain.plan, chain.plan.nodes
    rows, reach, source = chain.rows[block], chain.reach[block], chain.source[block]
    ring, link_odds, link_shut = chain.ring[block], chain.link_odds[block], chain.link_shut[block]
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
    once = load(source, node)
    for slot in range(degree):
        edge = plan.links[first + slot, 1]
        joined = load(rows, colouring.joined[turn, slot]) if slot < RING else nobody()
        store(ring, slot, joined)
        lone = load(rows, edge) & ~joined
        to_ring |= load(rows, edge) & joined
        twice |= once & lone
        once |= lone
        for grade in range(CLASSES):
            strength = on_the_way(chain, edge, grade, way)
            link_odds[slot, grade] = strength / (1 - strength)
            link_shut[slot, grade] = 1 - strength
    free = load(chain.movable[block], node) & ~(twice | once & to_ring)

    inside, ones, zeros = load(reach, node), load(plan.ones[block], node), load(plan.zeros[block], node)
    border_zeros, linked_ones, far = zeros & beside & two_out, ones & beside, ~(ones | beside)
    offers = (
        min(MISSED_OFFERS * chain.missed, 1.0),
        min(STRAY_OFFERS * chain.stray, 1.0),
        min(chain.source_odds, 1.0),
    )
    usual = free & border_zeros & ~inside, free & linked_ones & inside, free & far & ~inside
    offered = free & ~(usual[0] | usual[1] | usual[2]) | coins(key, block, usual, offers)

    # What the cell and the unequal offers add to the odds of joining, by the bits of `sort`.
    for index in range(PARTS):
        waiting = part(offered, index)
        rare = part(border_zeros, index), part(linked_ones, index), part(far, index)
        shows = part(zeros, index), part(ones, index)
        while waiting:
            place = lowest_bit(waiting)
            waiting &= waiting - 1
            trait = 64 * index + place
            grade = chain.grade[block, trait]
            links = 0.0
            growth = 1.0
            odds = chain.blank_factor[block, trait]
            for slot in range(degree):
                in_reach = reach[plan.links[first + slot, 0], index] >> place & 1
                in_ring = ring[slot, index] >> place & 1
                link = link_odds[slot, grade]
                links += link * (in_reach + in_ring * (growth - 1))
                growth *= 1 + in_ring * link
                odds *= max(link_shut[slot, grade], in_reach)
            links += chain.source_odds
            cell = (shows[0] >> place & 1) + 2 * (shows[1] >> place & 1)
            group = (rare[0] >> place & 1) + 2 * (rare[1] >> place & 1) + 3 * (rare[2] >> place & 1)
            odds *= links * chain.cell_odds[cell] * chain.offer_odds[group]

            own = fold(key, BLOCK * block + trait)
            if bit(reach, node, trait):
                if uniform(own, 0) * odds < 1:
                    put(reach, node, trait, 0)
                    put(source, node, trait, 0)
                    for slot in range(degree):
                        put(rows, plan.links[first + slot, 1], trait, 0)
                    chain.extent[block, trait] -= 1
            elif uniform(own, 0) < odds:
                put(reach, node, trait, 1)
                _join(chain, block, node, trait, way, uniform(own, 1) * links, own)
                chain.extent[block, trait] += 1


@inner
def visit_nodes(chain: Any, block: int, way: float, backwards: bool, key: int) -> None:
    turns = len(chain.plan.nodes.item)
    for turn in range(turns):
        _update_node(chain, block, turns - 1 - turn if backwards else turn, way, key)


@entry
def update_nodes(chain: Any, block: int, key: int) -> None:
    visit_nodes(chain, block, 0.0, False, key)
