"""The move of the pieces. See `batched.pieces`.

A flood in bits finds what is held. The loose pieces are then searched one at a time, from their open links.
"""

import math
from typing import Any

from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.lanes import lowest_bit
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.atlas.compiled.bits import (
    PARTS,
    anybody,
    bit,
    coins,
    flip,
    load,
    nobody,
    part,
    pointer,
    put,
    store,
)
from wast_gpu.models.atlas.compiled.edges import redraw, strengths
from wast_gpu.models.atlas.plan import BLOCK, CUT_POWER, CUT_RANGE, CUT_SOURCE
from wast_gpu.models.atlas.problem import CLASSES


@inline
def _cut_chance(chain: Any, edge: int) -> float:
    strength = 0.0
    for grade in range(CLASSES):
        strength += chain.shares[grade] * chain.strength[edge, grade]
    return min(max((1 - strength) ** CUT_POWER, CUT_RANGE[0]), CUT_RANGE[1])


@inner
def _flood(chain: Any, block: int) -> None:
    """Spreads `held` over the open edges that are not cut, back and forth through the nodes that wait."""
    plan, held, kept = chain.plan, chain.found[block], chain.kept[block]
    waiting = chain.waiting[block]
    nodes = len(held)
    grown, backwards = True, False
    while grown:
        grown = False
        for step in range(nodes):
            node = plan.tour[nodes - 1 - step if backwards else step]
            if waiting[node]:
                waiting[node] = False
                here = load(held, node)
                for link in range(plan.link_starts[node], plan.link_starts[node + 1]):
                    other = plan.links[link, 0]
                    there = load(held, other)
                    arriving = here & load(kept, plan.links[link, 1]) & ~there
                    store(held, other, there | arriving)
                    waiting[other] |= anybody(arriving)
                grown = True
        backwards = not backwards


@inner
def _relink(chain: Any, block: int, start: int, trait: int, node_key: int, edge_key: int) -> None:
    """Searches the loose piece of a node, and draws its links afresh, given that at least one is open."""
    plan, rows, source = chain.plan, chain.rows[block], chain.source[block]
    held, loose = chain.found[block], chain.within[block]
    kept, cut_edge, cut_source = chain.kept[block], chain.cut_edge[block], chain.cut_source[block]
    queue, links, winners = (
        pointer(chain.queue[block]),
        pointer(chain.piece_links[block]),
        chain.winners[block],
    )
    neighbours = pointer(plan.links)
    edges, number = len(plan.ends), BLOCK * block + trait

    queue[0] = start
    put(loose, start, trait, 0)
    done, found, count = 0, 1, 0
    while done < found:
        node = queue[done]
        done += 1
        links[count] = edges + node  # a source is numbered after the edges
        count += cut_source[node]
        for link in range(plan.link_starts[node], plan.link_starts[node + 1]):
            other, edge = neighbours[2 * link], neighbours[2 * link + 1]
            fresh = bit(kept, edge, trait) & bit(loose, other, trait)
            flip(loose, other, trait, fresh)
            queue[found] = other
            found += fresh
            links[count] = edge
            count += cut_edge[edge] & bit(held, other, trait)

    earliest, tied = math.inf, 0
    for index in range(count):
        link = links[index]
        if link < edges:
            put(rows, link, trait, 0)
            hazard = chain.hazard[block, link, chain.grade[block, trait]]
            key = fold(edge_key, link)
        else:
            put(source, link - edges, trait, 0)
            hazard = chain.sources / len(source)
            key = fold(node_key, link - edges)
        tries = -math.log(uniform(key, number)) / hazard
        if tries < earliest:
            earliest, tied = tries // 1, 0
        if tries // 1 == earliest:
            winners[tied] = link
            tied += 1
    for link in winners[:tied]:
        if link < edges:
            put(rows, link, trait, 1)
        else:
            put(source, link - edges, trait, 1)


@inline
def _relink_from(chain: Any, block: int, node: int, traits: Any, node_key: int, edge_key: int) -> None:
    traits &= load(chain.within[block], node)
    if anybody(traits):
        for index in range(PARTS):
            waiting = part(traits, index)
            while waiting:
                _relink(chain, block, node, 64 * index + lowest_bit(waiting), node_key, edge_key)
                waiting &= waiting - 1


@entry
def update_pieces(chain: Any, block: int, key: int) -> None:
    plan, rows, reach, source = chain.plan, chain.rows[block], chain.reach[block], chain.source[block]
    held, loose = chain.found[block], chain.within[block]
    kept, cut_edge, cut_source = chain.kept[block], chain.cut_edge[block], chain.cut_source[block]
    node_key, edge_key = fold(key, 0), fold(key, 1)
    for node in range(len(source)):
        cut_source[node] = uniform(fold(node_key, node), -1) < CUT_SOURCE
        store(held, node, nobody() if cut_source[node] else load(source, node))
        chain.waiting[block, node] = not cut_source[node]
    for edge in range(len(plan.ends)):
        cut_edge[edge] = uniform(fold(edge_key, edge), -1) < _cut_chance(chain, edge)
        store(kept, edge, nobody() if cut_edge[edge] else load(rows, edge))
        for grade in range(CLASSES * cut_edge[edge]):
            chain.hazard[block, edge, grade] = -math.log1p(-chain.strength[edge, grade])
    _flood(chain, block)
    for node in range(len(source)):
        store(loose, node, load(reach, node) & ~load(held, node))

    chances = chain.source_odds / (1 + chain.source_odds), 0.0, 0.0
    for node in range(len(source)):
        if cut_source[node]:
            free = load(held, node)
            born = coins(fold(node_key, node), block, (free, nobody(), nobody()), chances)
            store(source, node, load(source, node) & ~free | born)
            _relink_from(chain, block, node, load(source, node), node_key, edge_key)
    for edge in range(len(plan.ends)):
        if cut_edge[edge]:
            a, b = plan.ends[edge, 0], plan.ends[edge, 1]
            free = load(held, a) & load(held, b)
            redraw(
                chain, block, edge, free, strengths(chain, edge), strengths(chain, edge), fold(edge_key, edge)
            )
            linked = load(rows, edge)
            _relink_from(chain, block, a, linked & load(held, b), node_key, edge_key)
            _relink_from(chain, block, b, linked & load(held, a), node_key, edge_key)
