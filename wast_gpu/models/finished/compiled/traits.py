"""Moves of each trait's pattern and source, which can gain or lose whole branches of its reach."""

import math
from typing import Any

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.finished.compiled.bits import (
    edge_coins,
    everyone,
    flip,
    has,
    members,
    nobody,
    put,
    row,
    signed,
    without,
)
from wast_gpu.models.finished.compiled.flood import flood, sow_sources
from wast_gpu.models.finished.compiled.values import (
    count_changes,
    log_sum,
    log_wave,
    offer_chance,
    offer_source,
    place_sources,
    shake_dice,
)
from wast_gpu.models.finished.tuning import EDGES_AT_ONCE, Move

PATTERN = int(Move.PATTERN)
SOURCE = int(Move.SOURCE)
DICE, PICK, ACCEPT = range(-1, -4, -1)


@inline
def _judge(block: Bundle, move: int, trait: int, source: int, ratio: float, key: int) -> None:
    """Takes the trait's `count_change` with this source, or marks it as refused. ratio: the proposal's."""
    counts = block.reach_counts[trait] + block.count_change[trait]
    block.count_change[trait] = 0
    value = log_sum(log_wave(block, trait, counts, source), block.floor[trait])
    gain = value - block.value[trait]
    block.move_counts[move, 0] += 1
    if gain > -50 and uniform(key, trait) < ratio * math.exp(gain):
        block.reach_counts[trait] = counts
        block.value[trait] = value
        block.source[trait] = source
        block.move_counts[move, 1] += 1
    else:
        flip(block.refused, 0, trait, 1)


@inline
def _take_side(block: Bundle, traits: Any) -> None:
    for node in range(len(block.reach)):
        put(block.reach, node, without(row(block.reach, node), traits) | (row(block.side, node) & traits))


@inner
def _redraw_edges(block: Bundle, key: int) -> None:
    """Proposes fresh states for a few edges from their prior, which leaves only the values in the ratio."""
    graph = block.graph
    ends = block.model.ends
    count = 0
    share = min(0.5, EDGES_AT_ONCE / max(graph.count, 1))
    picks = fold(key, PICK)
    for index in range(graph.count):
        is_picked = uniform(picks, index) < share
        block.picked[count] = graph.edges[index]
        count += is_picked
    put(block.refused, 0, 0)
    active = nobody(block)  # the traits whose reach may change
    for index in range(count):
        pair = signed(block.picked[index])
        before = row(block.opened, pair)
        fresh = edge_coins(block, everyone(block), pair)
        first = row(block.reach, signed(ends[pair, 0]))
        second = row(block.reach, signed(ends[pair, 1]))
        on_border = first ^ second
        open_inside = first & before
        active |= (before ^ fresh) & (on_border | open_inside)
        put(block.opened, pair, fresh)
        put(block.flipped, index, before ^ fresh)
    sow_sources(block, active)
    flood(block)
    changed = count_changes(block, active)
    key = fold(key, ACCEPT)
    for index in range(members(block, changed)):
        trait = signed(block.listed[index])
        _judge(block, PATTERN, trait, signed(block.source[trait]), 1.0, key)
    refused = row(block.refused, 0)
    _take_side(block, without(changed, refused))
    for index in range(count):
        pair = signed(block.picked[index])
        put(block.opened, pair, row(block.opened, pair) ^ (row(block.flipped, index) & refused))


@inner
def _move_sources(block: Bundle, key: int) -> None:
    nodes = len(block.reach)
    picks = fold(key, PICK)
    put(block.offered_beyond, 0, 0)
    for node in range(nodes):
        put(block.side, node, 0)
    for trait in range(block.count):
        node = offer_source(block, trait, picks)
        block.offer[trait] = node
        beyond = 1 - has(block.reach, node, trait)
        flip(block.side, node, trait, beyond)
        flip(block.offered_beyond, 0, trait, beyond)
    active = row(block.offered_beyond, 0)
    flood(block)
    count_changes(block, active)
    put(block.refused, 0, 0)
    key = fold(key, ACCEPT)
    for trait in range(block.count):
        old = signed(block.source[trait])
        new = signed(block.offer[trait])
        if new != old:
            ratio = offer_chance(block, trait, old) / offer_chance(block, trait, new)
            _judge(block, SOURCE, trait, new, ratio, key)
    _take_side(block, without(active, row(block.refused, 0)))
    place_sources(block)


@entry
def update_traits(block: Bundle, key: int) -> None:
    shake_dice(block, fold(key, DICE))
    repeats = block.model.repeats
    for step in range(max(repeats[PATTERN], repeats[SOURCE])):
        if step < repeats[SOURCE]:
            _move_sources(block, fold(key, 2 * step))
        if step < repeats[PATTERN]:
            _redraw_edges(block, fold(key, 2 * step + 1))
