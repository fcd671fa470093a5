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
    has,
    members,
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

TRAIT, NEED, CODE, KIND = range(4)
GRADE_BITS = 2  # the low bits of a code hold the class, and the others an index into `numbers.lean`


@inline
def _note(block: Bundle, index: int, trait: int, need: int, lean: int) -> None:
    notes = block.notes
    notes[index, TRAIT], notes[index, NEED] = trait, need
    notes[index, CODE] = lean << GRADE_BITS | signed(block.grade[trait])


@inner
def _take_part(block: Bundle, traits: Any, noted: bool) -> None:
    """Takes for these traits the slots that `side` has gained."""
    coming = block.coming
    for slot in range(coming.slots):
        put(block.part, slot, row(block.side, signed(coming.partner[slot])))
    for slot in range(coming.slots, SLOTS):
        put(block.part, slot, 0)
    transpose(block.part)
    put(block.refused, 0, row(block.refused, 0) | traits)
    for index in range(members(block, traits)):
        trait = signed(block.listed[index])
        _note(block, block.found, trait, turned(block.part, trait) & ~signed(block.taken[trait]), 0)
        block.taken[trait] = turned(block.part, trait)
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
    once = twice = row(block.classes, 0)
    slots = block.coming.present
    while slots:
        unmet, slots = _unmet(block, lowest_bit(slots)), slots & (slots - 1)
        once, twice = once | unmet, twice | (once & unmet)
    return once, twice


@inner
def _spread(block: Bundle, traits: Any, whole: bool) -> Any:
    """Returns the traits that are left with an unmet edge. Unless `whole`, the others may stop early."""
    turn = 0
    while True:
        grown = spread_once(block, turn, block.coming.node)
        left, turn = traits & _count_unmet(block)[0], turn + 1
        if not some(grown if whole else grown & left):
            return left


@inner
def _sow_held(block: Bundle, inside: Any) -> None:
    coming, graph, node, slot = block.coming, block.graph, block.coming.node, 0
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
            slot, slots = lowest_bit(slots), slots & (slots - 1)
            partner, seeds = signed(coming.partner[slot]), unsown & _unmet(block, slot)
            put(block.side, partner, row(block.side, partner) | seeds)
            unsown ^= seeds
        traits = _spread(block, traits, False)
        if some(traits):
            _take_part(block, traits, True)


@inline
def _count_shut(block: Bundle, slot: int, traits: Any) -> None:
    for grade in range(CLASSES):
        block.shut[slot, grade] = count_traits(traits & row(block.classes, 1 << grade))


@inner
def gather(block: Bundle) -> None:
    coming, node, small = block.coming, block.coming.node, block.numbers.small
    inside, near = row(block.reach, node), row(block.classes, 0)
    for slot in range(coming.slots):
        put(block.whole, slot, row(block.reach, signed(coming.partner[slot])))
        near |= row(block.whole, slot)
    put(block.refused, 0, -1 if coming.held else 0)  # the traits in which the node keeps its place
    if not (coming.held or coming.thorough):
        put(block.refused, 0, row(block.absent, node))
    put(block.refused, 0, row(block.refused, 0) | (row(block.born, node) & inside))
    block.found = 0
    if some(inside & near):
        _split(block, inside & near)
    staying_out, staying_in = without(row(block.refused, 0), inside), row(block.refused, 0) & inside
    for slot in range(coming.slots):
        reached = row(block.whole, slot)
        _count_shut(block, slot, (reached & staying_out) | without(staying_in, reached))
    noted, found = without(near, staying_out), block.found
    if not some(noted):
        return
    for slot in range(coming.slots, SLOTS):
        put(block.whole, slot, 0)
    transpose(block.whole)
    for index in range(members(block, noted)):
        trait = signed(block.listed[index])
        whole, taken, block.taken[trait] = turned(block.whole, trait), signed(block.taken[trait]), 0
        free = 1 - has(block.refused, 0, trait)
        others = (block.tally[trait] & FIELD) - has(block.reach, node, trait)
        lean = min(others, small) * CELLS + signed(block.cells[node, trait])
        _note(block, found + index, trait, whole & ~taken, lean * free)
        block.found += 1
