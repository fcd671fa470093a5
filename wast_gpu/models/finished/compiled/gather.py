"""What each trait asks of the edges of one node, when the rest of its reach stays as it is.

Without the node, a reach falls into parts. The node must have an open edge to each part, and none to a node
beyond the reach. Each part gives a note: the trait, the slots that lead into the part, and a code for the
class and for whether the node is free to join or leave the reach. Where it is not free, the edges that must
be shut are just counted.
"""

from typing import Any

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import inline, inner
from wast_gpu.compiled.lanes import lowest_bit
from wast_gpu.models.finished.compiled.bits import (
    count_traits,
    everyone,
    has,
    members,
    nobody,
    put,
    row,
    signed,
    some,
    transpose,
    turned,
    without,
)
from wast_gpu.models.finished.compiled.flood import spread_once
from wast_gpu.models.finished.compiled.layout import CELLS, CLASSES, FIELD, SLOTS

TRAIT, NEED, CODE, DISTINCT = range(4)  # of a note. The last is its place in `block.distinct`
GRADE_BITS = 2  # the low bits of a code hold the class, and the others an index into `numbers.lean`
BOUND = 0  # that index, where the node is not free


@inline
def _note(block: Bundle, index: int, trait: int, need: int, lean: int) -> None:
    notes = block.notes
    notes[index, TRAIT] = trait
    notes[index, NEED] = need
    notes[index, CODE] = lean << GRADE_BITS | signed(block.grade[trait])


@inner
def _take_part(block: Bundle, traits: Any, noted: bool) -> None:
    """Takes for these traits the slots that `side` has gained. With several parts, the node is bound."""
    coming = block.coming
    for slot in range(coming.slots):
        put(block.part, slot, row(block.side, signed(coming.partner[slot])))
    for slot in range(coming.slots, SLOTS):
        put(block.part, slot, 0)
    transpose(block.part)
    put(block.bound, 0, row(block.bound, 0) | traits)
    for index in range(members(block, traits)):
        trait = signed(block.listed[index])
        met = turned(block.part, trait)
        _note(block, block.found, trait, met & ~signed(block.taken[trait]), BOUND)
        block.taken[trait] = met
        block.found += noted


@inline
def _unmet(block: Bundle, slot: int) -> Any:
    """The traits with an open edge in this slot, to a node that is not yet in `side`."""
    return without(
        row(block.opened, signed(block.coming.pair[slot])),
        row(block.side, signed(block.coming.partner[slot])),
    )


@inline
def _count_unmet(block: Bundle) -> tuple[Any, Any]:
    """The traits with one or more such edges, and those with two or more."""
    once = twice = nobody(block)
    slots = block.coming.present
    while slots:
        unmet = _unmet(block, lowest_bit(slots))
        slots &= slots - 1
        twice |= once & unmet
        once |= unmet
    return once, twice


@inner
def _spread(block: Bundle, traits: Any, whole: bool) -> Any:
    """Returns the traits that are left with an unmet edge. Unless `whole`, the others may stop early."""
    turn = 0
    while True:
        grown = spread_once(block, turn, block.coming.node)
        left = traits & _count_unmet(block)[0]
        turn += 1
        if not some(grown if whole else grown & left):
            return left


@inner
def _sow_held(block: Bundle, inside: Any) -> None:
    """Starts `side` at the far ends of the node's open edges that have no slot."""
    coming = block.coming
    graph = block.graph
    node = block.coming.node
    slot = 0
    for place in range(signed(graph.degree[node])):
        other = signed(graph.near[node, place])
        while slot < coming.slots - 1 and coming.partner[slot] < other:
            slot += 1
        if coming.partner[slot] != other:
            put(block.side, other, row(block.opened, signed(graph.link[node, place])) & inside)


@inner
def _split(block: Bundle, traits: Any) -> None:
    """Notes all of each trait's parts but the last, which is whatever remains and needs no search."""
    coming = block.coming
    for node in range(len(block.side)):
        put(block.side, node, 0)
    if coming.held:  # a part that an edge without a slot leads to asks for nothing
        _sow_held(block, traits)
        _spread(block, traits, True)
        _take_part(block, traits, False)
    while True:
        traits = unsown = traits & _count_unmet(block)[1]
        if not some(traits):
            return
        slots = coming.present
        while slots:
            slot = lowest_bit(slots)
            slots &= slots - 1
            partner = signed(coming.partner[slot])
            seeds = unsown & _unmet(block, slot)
            put(block.side, partner, row(block.side, partner) | seeds)
            unsown ^= seeds
        traits = _spread(block, traits, False)
        if some(traits):
            _take_part(block, traits, True)


@inline
def _count_shut(block: Bundle, slot: int, traits: Any) -> None:
    for grade in range(CLASSES):
        block.shut[slot, grade] = count_traits(traits & row(block.classes, 1 << grade))


@inline
def _bound_outright(block: Bundle, inside: Any) -> Any:
    """The traits in which the node keeps its place, however many parts the reach has."""
    coming = block.coming
    if coming.held:
        return everyone(block)
    as_source = row(block.born, coming.node) & inside
    return as_source if coming.thorough else as_source | row(block.absent, coming.node)


@inner
def gather(block: Bundle) -> None:
    coming = block.coming
    node = coming.node
    small = block.numbers.small
    inside = row(block.reach, node)
    near = nobody(block)  # the traits whose reach holds some partner
    for slot in range(coming.slots):
        put(block.whole, slot, row(block.reach, signed(coming.partner[slot])))
        near |= row(block.whole, slot)
    put(block.bound, 0, _bound_outright(block, inside))
    block.found = 0
    if some(inside & near):
        _split(block, inside & near)
    staying_out = without(row(block.bound, 0), inside)
    staying_in = row(block.bound, 0) & inside
    for slot in range(coming.slots):
        reached = row(block.whole, slot)
        _count_shut(block, slot, (reached & staying_out) | without(staying_in, reached))
    noted = without(near, staying_out)
    if not some(noted):
        return
    for slot in range(coming.slots, SLOTS):
        put(block.whole, slot, 0)
    transpose(block.whole)
    found = block.found
    for index in range(members(block, noted)):  # each trait's last part
        trait = signed(block.listed[index])
        need = turned(block.whole, trait) & ~signed(block.taken[trait])
        block.taken[trait] = 0
        free = 1 - has(block.bound, 0, trait)
        others = (block.reach_counts[trait] & FIELD) - has(block.reach, node, trait)
        lean = min(others, small) * CELLS + signed(block.cells[node, trait])
        _note(block, found + index, trait, need, lean if free else BOUND)
        block.found += 1
