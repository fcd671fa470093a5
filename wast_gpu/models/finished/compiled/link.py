"""After a visit: whether the node is in each reach, and the states of its edges, drawn given the notes."""

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.lanes import lowest_bit
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.finished.compiled.bits import edge_coins, flip, has, put, row, signed, transpose, turned
from wast_gpu.models.finished.compiled.gather import BOUND, CODE, DISTINCT, GRADE_BITS, NEED, TRAIT
from wast_gpu.models.finished.compiled.layout import CELL_COUNTS, CLASSES, SLOTS


@inner
def _open_some(block: Bundle, trait: int, slots: int, key: int) -> None:
    """Draws the states of these slots' edges, all shut so far, given that at least one is open."""
    star = block.star
    grade = signed(block.grade[trait])
    linked = 0.0  # the chance that one of the slots so far is open
    apart = 1.0  # and that none is
    rest = slots
    while rest:
        slot = lowest_bit(rest)
        rest &= rest - 1
        linked += apart * star.chance[slot, grade]
        apart *= star.chance[slot, CLASSES + grade]
    left = uniform(key, -1) * linked
    apart = 1.0
    while slots:
        slot = lowest_bit(slots)
        slots &= slots - 1
        none_open_yet = left >= 0
        if none_open_yet:
            left -= apart * star.chance[slot, grade]
            apart *= star.chance[slot, CLASSES + grade]
            opens = left < 0 or not slots
        else:
            opens = uniform(key, slot) < star.chance[slot, grade]
        flip(block.opened, signed(star.pair[slot]), trait, int(opens))


@entry
def link(block: Bundle, key: int) -> None:
    """The edges are drawn freely. Where that leaves a part without a link, its edges are drawn again."""
    star = block.star
    notes = block.notes
    node = block.star.node
    present = block.star.present
    if not block.found:
        for slot in range(star.slots):
            put(block.opened, signed(star.pair[slot]), 0)
        return
    for slot in range(SLOTS):
        put(block.open_slots, slot, 0)
        if present >> slot & 1:
            pair = signed(star.pair[slot])
            put(block.opened, pair, edge_coins(block, row(block.reach, signed(star.partner[slot])), pair))
            put(block.open_slots, slot, row(block.opened, pair))
    transpose(block.open_slots)
    count = 0
    for note in range(block.found):
        trait = signed(notes[note, TRAIT])
        need = signed(notes[note, NEED]) & present
        was_inside = has(block.reach, node, trait)
        free = notes[note, CODE] >> GRADE_BITS != BOUND
        term = block.distinct.term[notes[note, DISTINCT]]
        joins = int(uniform(key, note) < block.terms.joins[term])
        change = (joins - was_inside) * free
        flip(block.reach, node, trait, change & 1)
        block.reach_counts[trait] += change * CELL_COUNTS[block.cells[node, trait]]
        inside = was_inside + change
        needs_link = need != 0
        all_shut = need & turned(block.open_slots, trait) == 0
        # The note is always written, and kept only if it is counted. A branch would often be mispredicted.
        block.unlinked[count] = note
        count += inside & needs_link & all_shut
    for index in range(count):
        note = signed(block.unlinked[index])
        need = signed(notes[note, NEED]) & present
        _open_some(block, signed(notes[note, TRAIT]), need, fold(key, -1 - note))
    for slot in range(star.slots):  # a node that is out of the reach has no open edge to it
        if present >> slot & 1:
            pair = signed(star.pair[slot])
            put(block.opened, pair, row(block.opened, pair) & row(block.reach, node))
