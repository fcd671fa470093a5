"""After a visit: whether the node is in each reach, and the states of its edges, drawn given the notes."""

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inner
from wast_gpu.compiled.lanes import lowest_bit
from wast_gpu.compiled.random import fold, uniform
from wast_gpu.models.finished.compiled.bits import edge_coins, flip, has, put, row, signed, transpose, turned
from wast_gpu.models.finished.compiled.gather import CODE, GRADE_BITS, KIND, NEED, TRAIT
from wast_gpu.models.finished.compiled.layout import CLASSES, SLOTS, TALLY


@inner
def _open_some(block: Bundle, trait: int, slots: int, key: int) -> None:
    """Draws the states of these slots' edges, all shut so far, given that at least one is open."""
    star, grade = block.star, signed(block.grade[trait])
    linked, apart, rest = 0.0, 1.0, slots
    while rest:
        slot, rest = lowest_bit(rest), rest & (rest - 1)
        linked, apart = linked + apart * star.chance[slot, grade], apart * star.chance[slot, CLASSES + grade]
    left, apart = uniform(key, -1) * linked, 1.0
    while slots:
        slot, slots = lowest_bit(slots), slots & (slots - 1)
        if left >= 0:  # none is open yet
            left, apart = left - apart * star.chance[slot, grade], apart * star.chance[slot, CLASSES + grade]
            opens = left < 0 or not slots
        else:
            opens = uniform(key, slot) < star.chance[slot, grade]
        flip(block.opened, signed(star.pair[slot]), trait, int(opens))


@entry
def link(block: Bundle, key: int) -> None:
    """The edges are drawn freely. Where that leaves a part without a link, its edges are drawn again."""
    star, notes, node, present = block.star, block.notes, block.star.node, block.star.present
    if not block.found:
        for slot in range(star.slots):
            put(block.opened, signed(star.pair[slot]), 0)
        return
    for slot in range(SLOTS):
        put(block.part, slot, 0)
        if present >> slot & 1:
            pair = signed(star.pair[slot])
            put(block.opened, pair, edge_coins(block, row(block.reach, signed(star.partner[slot])), pair))
            put(block.part, slot, row(block.opened, pair))
    transpose(block.part)
    count = 0
    for note in range(block.found):
        trait, need = signed(notes[note, TRAIT]), signed(notes[note, NEED]) & present
        was, free = has(block.reach, node, trait), notes[note, CODE] >> GRADE_BITS != 0
        joins = int(uniform(key, note) < block.terms.joins[block.kinds.term[notes[note, KIND]]])
        change = (joins - was) * free
        flip(block.reach, node, trait, change & 1)
        block.tally[trait] += change * TALLY[block.cells[node, trait]]
        block.unlinked[count] = note
        count += (was + change) & (need != 0) & (need & turned(block.part, trait) == 0)
    for index in range(count):
        note = signed(block.unlinked[index])
        _open_some(
            block, signed(notes[note, TRAIT]), signed(notes[note, NEED]) & present, fold(key, -1 - note)
        )
    for slot in range(star.slots):
        if present >> slot & 1:
            pair = signed(star.pair[slot])
            put(block.opened, pair, row(block.opened, pair) & row(block.reach, node))
